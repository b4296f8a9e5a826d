// Redraws the map as the chosen subject sees it. Labels only ever enter the page as textContent.
"use strict";

const byId = (id) => document.getElementById(id);
const study = JSON.parse(byId("picker-data").textContent);
const [subject, plane, view] = ["subject", "plane", "view"].map(byId);
const MARGIN = 42; // pixels between the outermost point and the edge
const ALL_NAMED = 60;
const ALWAYS_NAMED = 20; // up to this, no label is left out even if some must overlap
const CROWDED = study.objects.length > ALL_NAMED;
// Where a label may sit, in order of preference. Past the first gap, a line joins it to its point.
const GAPS = CROWDED ? [7, 16] : [7, 16, 28, 44, 64, 90, 120];
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];

function add(tag, attributes, text) {
  const element = view.appendChild(document.createElementNS(view.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return element;
}

const size = (points) => Math.sqrt(points.reduce((sum, [x, y]) => sum + x * x + y * y, 0));

// The subject's points and the average subject's in the plane `dims`, both scaled to a size of 1.
function maps(k, dims) {
  return [study.stretches[k], study.average].map((stretch) => {
    const points = study.points.map((p) => dims.map((a) => p.reduce((sum, x, b) => sum + x * stretch[b][a - 1], 0)));
    const unit = size(points) || 1;
    return points.map(([x, y]) => [x / unit, y / unit]);
  });
}

// A function from map to pixels, with one scale for both axes, that keeps `points` in view.
function projection(points, width, height) {
  const [[left, right], [bottom, top]] = [0, 1].map((a) => {
    const values = points.map((p) => p[a]);
    return [Math.min(...values), Math.max(...values)];
  });
  const scale = 1 / (Math.max((right - left) / (width - 2 * MARGIN), (top - bottom) / (height - 2 * MARGIN)) || 1);
  return ([x, y]) => [width / 2 + scale * (x - (left + right) / 2), height / 2 - scale * (y - (bottom + top) / 2)];
}

const nearest = (box, [x, y]) => [Math.min(Math.max(x, box[0]), box[2]), Math.min(Math.max(y, box[1]), box[3])];
const distance = (box, point) => Math.hypot(...nearest(box, point).map((value, a) => value - point[a]));

// Name each point on its first free side, and return how many found room.
function name(points, width, height) {
  const taken = points.map(([x, y]) => [x - 4, y - 4, x + 4, y + 4]);
  const apart = (a, b) => a[2] <= b[0] || b[2] <= a[0] || a[3] <= b[1] || b[3] <= a[1];
  const free = (box) =>
    box[0] >= 18 && box[1] >= 0 && box[2] <= width && box[3] <= height - 18 && taken.every((b) => apart(box, b));
  const step = CROWDED ? Math.ceil(points.length / 40) : 1;
  const tried = points.map((_, i) => i).filter((i) => i % step === 0);
  const texts = tried.map((i) => add("text", { class: "name" }, study.objects[i]));
  const measures = texts.map((text) => text.getBBox());
  return texts.filter((text, place) => {
    const [x, y] = points[tried[place]];
    const { width: w, height: h, y: ascent } = measures[place];
    const boxes = GAPS.flatMap((gap) =>
      SIDES.map(([dx, dy]) => {
        const [left, top] = [x - w / 2 + dx * (w / 2 + gap), y - h / 2 + dy * (h / 2 + gap - 2)];
        return [left, top, left + w, top + h];
      }),
    );
    const others = points.filter((_, i) => i !== tried[place]);
    const plain = (box, i) => free(box) && (i >= SIDES.length || others.every((p) => distance(box, p) > 12));
    const box = boxes.find(plain) ?? (points.length <= ALWAYS_NAMED ? boxes[x < width / 2 ? 0 : 1] : undefined);
    if (box) {
      const [x2, y2] = nearest(box, [x, y]);
      if (boxes.indexOf(box) >= SIDES.length) add("line", { class: "leader", x1: x, y1: y, x2, y2 });
      taken.push([box[0] - 3, box[1], box[2] + 3, box[3]]);
      text.setAttribute("x", box[0]);
      text.setAttribute("y", box[1] - ascent);
    } else text.remove();
    return box;
  }).length;
}

function draw() {
  const everyone = subject.value === "";
  byId("common").hidden = !everyone;
  byId("personal").hidden = everyone;
  plane.parentElement.hidden = everyone || study.planes.length < 2;
  if (everyone) return;

  const [k, dims] = [Number(subject.value), study.planes[plane.selectedIndex]];
  const width = Math.max(280, byId("personal").clientWidth);
  const height = Math.round(0.9 * width);
  const [seen, common] = maps(k, dims);
  const project = projection([...seen, ...common], width, height);
  const [x0, y0] = project([0, 0]);
  const [points, origins] = [seen.map(project), common.map(project)];

  view.replaceChildren();
  view.setAttribute("viewBox", `0 0 ${width} ${height}`);
  add("line", { class: "axis", x1: 20, x2: width, y1: y0, y2: y0 });
  add("line", { class: "axis", x1: x0, x2: x0, y1: 0, y2: height - 20 });
  const title = { class: "title", "text-anchor": "middle" };
  add("text", { ...title, x: x0, y: height - 4 }, `Dimension ${dims[0]}`);
  add("text", { ...title, transform: `translate(13 ${y0}) rotate(-90)` }, `Dimension ${dims[1]}`);
  origins.forEach(([x, y], i) => {
    if (!CROWDED) add("line", { class: "shift", x1: x, y1: y, x2: points[i][0], y2: points[i][1] });
    add("circle", { class: "common", cx: x, cy: y, r: CROWDED ? 1.5 : 3 });
  });
  points.forEach(([x, y], i) => {
    const point = add("circle", { class: "point", cx: x, cy: y, r: CROWDED ? 2.5 : 4.5 });
    point.appendChild(add("title", {}, study.objects[i]));
  });
  const named = name(points, width, height);

  const weights = dims.map((a) => `${study.weights[k][a - 1]} on dimension ${a}`).join(" and ");
  const left = named < points.length ? ` ${named} of ${points.length} labels are shown.` : "";
  byId("seen-by").textContent = `The map as “${study.subjects[k]}” sees it.`;
  byId("seen-detail").textContent = `Their weights in the model are ${weights}.${left}`;
}

study.subjects.forEach((label, k) => subject.add(new Option(label, k)));
study.planes.forEach((dims) => plane.add(new Option(dims.join(" and "))));
subject.addEventListener("change", draw);
plane.addEventListener("change", draw);
window.addEventListener("resize", draw);
byId("picker").hidden = false;
