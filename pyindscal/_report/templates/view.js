// A scatter plot that zooms, pans and names its points. Labels only ever enter the page as text.
"use strict";

const [LEFT, BELOW, MARGIN] = [48, 40, 44]; // pixels: for the two axes, and round the outermost points
const [LINE, MOST_ZOOM] = [15, 1000];
const [FEW, MOST_TRIED] = [60, 300]; // points in view: labels may stand far off; labels tried in one drawing
const AREA_PER_LETTER = 400; // square pixels: with less for each letter in view, long labels get a key
const SPARSE = 45; // pixels between labels that lie over other points
// Where a label may sit, in order of preference. Past some gap, a line joins it to its point.
const [GAPS, JOINED] = [[7, 12, 20, 30, 46, 66, 92], 10];
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];
// The markers of the saved figures, as paths from their centres.
const MARKERS = [
  "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  "m0-5l5 9h-10z",
  "m-3.5-3.5h7v7h-7z",
  "m0-5l5 5l-5 5l-5-5z",
  "m0 5l5-9h-10z",
  "m-1.5-4.5h3v3h3v3h-3v3h-3v-3h-3v-3h3z",
  "m0-2l2.5-2.5l2 2l-2.5 2.5l2.5 2.5l-2 2l-2.5-2.5l-2.5 2.5l-2-2l2.5-2.5l-2.5-2.5l2-2z",
  "m0-6l3.5 11l-9-7h11l-9 7z",
];
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: "13px sans-serif" });

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const apart = (p, q) => Math.hypot(...p.map((value, a) => value - q[a]));
const mean = (rows) => rows[0].map((_, a) => rows.reduce((sum, row) => sum + row[a], 0) / rows.length);
const closest = (box, [x, y]) => [clamp(x, box[0], box[2]), clamp(y, box[1], box[3])];
const overlap = (a, b) => a[0] < b[2] + 3 && b[0] < a[2] + 3 && a[1] < b[3] && b[1] < a[3];
const wrapped = (text) => text.match(/\S.{0,23}(?=\s|$)|\S{1,24}/gu) ?? [""];
const covers = (box, [x, y], air) => x > box[0] - air && x < box[2] + air && y > box[1] - air && y < box[3] + air;

// Round values between `low` and `high`.
function ticks(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = power * [1, 2, 5, 10].find((times) => times * power * 6 >= high - low);
  const all = Array.from({ length: 7 }, (_, i) => (Math.ceil(low / step) + i) * step);
  return all.filter((value) => value <= high).map((value) => Number(value.toPrecision(10)));
}

// The boxes that a label could take. One that stands off has some places along its `leader`.
function boxesRound([x, y], [w, h], gaps) {
  return gaps.flatMap((gap) =>
    SIDES.map(([dx, dy]) => {
      const step = gap / Math.hypot(dx, dy);
      const [left, top] = [x - w / 2 + dx * (w / 2 + step), y - h / 2 + dy * (h / 2 + step)];
      const leader = gap > JOINED ? [0.3, 0.6, 0.9].map((part) => [x + dx * step * part, y + dy * step * part]) : null;
      return Object.assign([left, top, left + w, top + h], { leader });
    }),
  );
}

// Shows a scene: its `points`, the `extent` to keep in view, the axes' `titles`, a `legend`, the `marked` points,
// and `beneath`, which draws the rest. A point has `xy`, `name`, `colour`, and maybe `marker`, `picture` and `kind`.
class View {
  zoom = 1;
  shift = [0, 0];

  constructor(box, choose) {
    [this.svg, this.tip, this.legend, this.count, this.key] = ["svg", ".tip", ".legend", ".count", ".key"].map((part) =>
      box.querySelector(part),
    );
    const steps = {
      "+": [1.6],
      "=": [1.6],
      "-": [1 / 1.6],
      0: [0],
      ArrowLeft: [1, [60, 0]],
      ArrowRight: [1, [-60, 0]],
      ArrowUp: [1, [0, 60]],
      ArrowDown: [1, [0, -60]],
    };
    for (const button of box.querySelectorAll("button")) button.onclick = () => this.move(...steps[button.value]);
    this.svg.onkeydown = (event) => {
      if (!steps[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      this.move(...steps[event.key]);
    };
    this.svg.onwheel = (event) => {
      if (!event.ctrlKey && document.activeElement !== this.svg) return; // the reader is scrolling past
      event.preventDefault();
      this.move(2 ** clamp(-event.deltaY / 60, -0.5, 0.5), [0, 0], this.place(event));
    };
    this.followPointers(choose);
    new ResizeObserver(() => this.svg.getBoundingClientRect().width !== this.width && this.draw()).observe(this.svg);
  }

  // One pointer drags and two pinch. One that hovers names a point, and one that comes up where it went down chooses it.
  followPointers(choose) {
    const down = new Map();
    let travelled = 0;
    const spread = () => (down.size === 2 ? apart(...down.values()) : 0) || 1;
    this.svg.onpointerdown = (event) => {
      if (event.button) return;
      travelled = down.size ? Infinity : 0;
      down.set(event.pointerId, this.place(event));
      this.svg.setPointerCapture(event.pointerId);
    };
    this.svg.onpointermove = (event) => {
      if (!down.has(event.pointerId)) return this.hover(this.place(event));
      const [from, before] = [mean([...down.values()]), spread()];
      const to = mean([...down.set(event.pointerId, this.place(event)).values()]);
      travelled += apart(from, to);
      this.move(spread() / before, [to[0] - from[0], to[1] - from[1]], from);
    };
    this.svg.onpointerup = (event) => {
      const point = down.delete(event.pointerId) && travelled < 6 && this.pointAt(this.place(event));
      if (point) choose(this.scene.points.indexOf(point));
    };
    this.svg.onpointercancel = (event) => down.delete(event.pointerId);
    this.svg.onpointerleave = () => (this.tip.hidden = true);
  }

  place(event) {
    const { left, top } = this.svg.getBoundingClientRect();
    return [event.clientX - left - LEFT, event.clientY - top];
  }

  pointAt(place) {
    const reach = (point) =>
      Math.min(apart(point.pixel, place), point.box && covers(point.box, place, 0) ? 7 : Infinity);
    return this.inView.filter((point) => reach(point) < 16).sort((p, q) => reach(p) - reach(q))[0];
  }

  hover(place) {
    const point = this.pointAt(place);
    this.tip.hidden = !point;
    if (!point) return;
    this.tip.textContent = point.name;
    if (point.picture) add(this.tip, "img", { src: point.picture, alt: "" });
    const [x, y] = [LEFT + place[0] - this.tip.offsetWidth / 2, place[1] + 20];
    this.tip.style.translate = `${clamp(x, 0, this.width - this.tip.offsetWidth)}px ${y}px`;
  }

  // Magnify about a place, which by default is the marked point or else the middle, and then shift by some pixels.
  move(factor, by = [0, 0], about = undefined) {
    about ??= this.inView.find((point) => point === this.scene.marked[0])?.pixel ?? this.size.map((side) => side / 2);
    const before = this.zoom;
    this.zoom = clamp(before * factor, 1, MOST_ZOOM);
    this.shift = this.shift.map(
      (shift, a) => (about[a] + by[a] + ((shift * this.size[a] - about[a]) * this.zoom) / before) / this.size[a],
    );
    this.draw();
  }

  // Bring the first of the marked points to the middle, as far as the map's edges allow.
  centre() {
    const [point] = this.scene.marked;
    if (point && this.zoom > 1)
      this.move(
        1,
        this.size.map((side, a) => side / 2 - point.pixel[a]),
      );
  }

  show(scene) {
    this.scene = scene;
    this.legend.replaceChildren();
    scene.legend?.forEach((name, k) => {
      const icon = add(add(this.legend, "span", {}, name), "svg", { viewBox: "-7 -7 14 14" });
      add(icon, "path", { d: `M0 0${MARKERS[k]}`, fill: scene.colours[k] });
    });
    this.draw();
  }

  // Set `scale`, and `pixel`, which takes a place in the map to one on the screen.
  project() {
    const { extent, titles } = this.scene;
    const [low, high] = [Math.min, Math.max].map((end) =>
      [0, 1].map((a) => extent.reduce((x, xy) => end(x, xy[a]), extent[0][a])),
    );
    const units = this.size.map((side, a) => (high[a] - low[a]) / (side - 2 * Math.min(MARGIN, side / 9)));
    this.scale = [1, -1].map((sign, a) => (sign * this.zoom) / ((titles[1] ? Math.max(...units) : units[a]) || 1));
    this.shift = this.shift.map((shift) => clamp(shift, 1 - this.zoom, 0));
    const middle = mean([low, high]);
    this.origin = this.size.map((side, a) => side * (this.shift[a] + this.zoom / 2) - this.scale[a] * middle[a]);
  }

  pixel = ([x, y]) => [this.origin[0] + this.scale[0] * x, this.origin[1] + this.scale[1] * y];

  draw() {
    const { svg, scene } = this;
    const { width, height } = svg.getBoundingClientRect();
    this.width = width;
    if (!width) return;
    this.size = [width - LEFT, height - BELOW];
    svg.setAttribute("viewBox", `${-LEFT} 0 ${width} ${height}`);
    svg.classList.toggle("zoomed", this.zoom > 1);
    svg.replaceChildren();
    this.tip.hidden = true;
    this.project();
    const field = add(svg, "svg", { width: this.size[0], height: this.size[1] });
    const [beneath, dots, names] = [0, 1, 2].map(() => add(field, "g"));
    this.drawAxes(beneath);
    scene.points.forEach((point, i) => Object.assign(point, { number: i + 1, pixel: this.pixel(point.xy), box: null }));
    this.inView = scene.points.filter((point) => covers([0, 0, ...this.size], point.pixel, 0));
    this.drawPoints(dots);
    this.drawNames(names);
    scene.beneath(beneath, this);
    if (scene.marked.length)
      add(names, "path", { class: "ring", d: `M${scene.marked[0].pixel}m-8 0a8 8 0 1 0 16 0a8 8 0 1 0-16 0` });
  }

  drawAxes(beneath) {
    const [[width, height], [across, up]] = [this.size, this.scene.titles];
    const axes = add(this.svg, "g", { class: "axes" });
    const [xs, ys] = this.size.map((side, a) =>
      ticks(...[0, side].map((end) => (end - this.origin[a]) / this.scale[a]).sort((p, q) => p - q)),
    );
    add(beneath, "path", {
      class: "zero",
      d: `M${this.origin[0]} 0V${height}` + (up ? `M0 ${this.origin[1]}H${width}` : ""),
    });
    add(axes, "path", { d: `M0 ${up ? 0 : height}V${height}H${width}` });
    add(axes, "text", { x: width / 2, y: height + BELOW - 5 }, across);
    add(axes, "text", { transform: `translate(${14 - LEFT} ${height / 2}) rotate(-90)` }, up);
    for (const x of xs) add(axes, "text", { x: this.pixel([x, 0])[0], y: height + 16 }, x);
    for (const y of up ? ys : [])
      add(axes, "text", { transform: `translate(-7 ${this.pixel([0, y])[1]}) rotate(-90)` }, y);
  }

  // One path holds all the points of a look, which stays quick for many thousands.
  drawPoints(layer) {
    const size = clamp(4 / this.inView.length ** 0.3, 0.4, 1.1);
    const paths = {};
    for (const {
      pixel: [x, y],
      colour,
      marker = 0,
      kind = "point",
    } of this.inView) {
      const path = (paths[colour + kind] ??= { class: kind, color: colour, transform: `scale(${size})`, d: "" });
      path.d += `M${Math.round((100 * x) / size) / 100} ${Math.round((100 * y) / size) / 100}${MARKERS[marker]}`;
    }
    for (const path of Object.values(paths).reverse()) add(layer, "path", path);
  }

  // Name each point on its first free side. Marked points and arrows come first, and ideal points last.
  drawNames(layer) {
    const [plain, ideal, arrows] = [undefined, "ideal", "arrow"].map((kind) =>
      this.inView.filter((point) => point.kind === kind),
    );
    const first = [...this.scene.marked.filter((point) => this.inView.includes(point)), ...arrows];
    const stride = 2 ** Math.ceil(Math.log2(Math.max(1, plain.length / MOST_TRIED))); // so that panning keeps the same ones
    const tried = plain.filter((point) => point.number % stride === 0);
    const [area, isCrowded, taken] = [this.size[0] * this.size[1], plain.length > FEW, []];
    const avoided = (ideal.length > FEW ? plain : this.inView).map((point) => point.pixel);
    const side = clamp(0.42 * Math.sqrt(area / plain.length), 24, this.width / 8);
    const needsKey =
      !isCrowded && plain.reduce((letters, point) => letters + point.name.length, 0) > area / AREA_PER_LETTER;
    const free = (box) =>
      box.every((edge, i) => edge >= 0 && edge <= this.size[i % 2]) && !taken.some((other) => overlap(box, other));

    const name = (point, mayHide) => {
      const isKeyed = needsKey && !point.picture && !first.includes(point) && wrapped(point.name).length > 1;
      const lines = isKeyed ? [`[${point.number}]`] : wrapped(point.name);
      const size = point.picture
        ? [side, side]
        : [Math.max(...lines.map((text) => ruler.measureText(text).width)), LINE * lines.length];
      const isRinged = point === this.scene.marked[0];
      const isCentred = point.picture && this.scene.centred && !isRinged;
      const gaps = GAPS.slice(isRinged ? 1 : 0, isCrowded && !first.includes(point) ? 1 : undefined);
      const boxes = boxesRound(point.pixel, size, isCentred ? [-side / 2, -side / 4, -2, ...gaps] : gaps);
      // A label without a line keeps further from other points, lest it be taken for theirs.
      const hides = (box) =>
        avoided.some(
          (pixel) => pixel !== point.pixel && covers(box, pixel, box.leader ? 4 : Math.min(size[1], 56) / 2),
        );
      const crosses = (box) => box.leader?.some((pixel) => taken.some((other) => covers(other, pixel, 0)));
      const clear = boxes.find((box) => free(box) && (isCentred || !(hides(box) || crosses(box))));
      point.box = clear ?? (mayHide && boxes.find(free));
      if (!point.box) return;
      taken.push(point.box);
      avoided.push(...(point.box.leader ?? []));
      this.drawName(layer, point, lines);
      if (!clear) add(layer, "circle", { class: "leader", cx: point.pixel[0], cy: point.pixel[1], r: 4 });
      if (isKeyed) add(this.key, "li", {}, `${lines[0]} ${point.name}`);
    };

    this.key.replaceChildren();
    for (const point of new Set([...first, ...tried, ...(ideal.length > FEW / 4 ? [] : ideal)]))
      name(point, first.includes(point) || point.picture);
    // A dense cloud has no free sides, so there a few labels lie over it, each with a circle round its point.
    for (const point of tried)
      if (!point.box && !taken.some((box) => covers(box, point.pixel, SPARSE))) name(point, true);
    const named = plain.filter((point) => point.box).length;
    this.count.textContent =
      named < plain.length
        ? `${named} of the ${plain.length.toLocaleString("en")} in view are named. Zoom in for more.`
        : "";
  }

  drawName(layer, point, lines) {
    const [left, top, right, bottom] = point.box;
    if (point.box.leader)
      layer.prepend(add(layer, "path", { class: "leader", d: `M${point.pixel}L${closest(point.box, point.pixel)}` }));
    if (point.picture)
      return add(layer, "image", {
        href: point.picture,
        x: left,
        y: top,
        width: right - left,
        height: bottom - top,
        "aria-label": point.name,
      });
    const [anchor, x] =
      point.pixel[0] < left
        ? ["start", left]
        : point.pixel[0] > right
          ? ["end", right]
          : ["middle", (left + right) / 2];
    const text = add(layer, "text", { class: `name ${point.kind ?? ""}`, y: top - 3, "text-anchor": anchor });
    text.classList.toggle("marked", this.scene.marked.includes(point));
    for (const line of lines) add(text, "tspan", { x, dy: LINE }, line);
  }
}
