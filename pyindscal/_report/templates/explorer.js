// Turns the reader's choices into the scenes of the map and of the weights.

const byId = (id) => document.getElementById(id);
const study = JSON.parse(byId("explorer-data").textContent);
const [NEIGHBOURS, MOST_REGIONS] = [5, 100];
const [n, r] = [study.objects, study.titles.length];
const choice = { dims: r > 1 ? [0, 1] : [0], subject: -1, point: -1, category: Number(byId("category")?.value ?? -1) };

const inPlane = (row) => choice.dims.map((a) => row[a]);
const radius = (rows, centre) => Math.sqrt(rows.reduce((sum, row) => sum + apart(row, centre) ** 2, 0));
const stretched = (T) => study.points.map((row) => row.map((_, a) => row.reduce((sum, x, b) => sum + x * T[b][a], 0)));
const line = (layer, view, kind, from, to) =>
  add(layer, "path", { class: kind, d: `M${view.pixel(from)}L${view.pixel(to)}` });
const average = stretched(study.average);

// Every point in all dimensions, as the chosen subject sees it.
function seen() {
  if (choice.subject < 0) return average;
  if (study.stretches) return stretched(study.stretches[choice.subject]);
  return study.points.map((row) => row.map((x, a) => x * Math.sqrt(study.weights[choice.subject][a])));
}

// The objects nearest to the chosen point, in all dimensions, each with its distance.
function neighbours(X) {
  if (choice.point < 0) return [];
  const others = X.slice(0, n)
    .map((row, i) => [i, apart(row, X[choice.point])])
    .filter(([i]) => i !== choice.point);
  return others.sort((p, q) => p[1] - q[1]).slice(0, NEIGHBOURS);
}

// One dimension is drawn as a row per object, in order, with any ideal points in a row below.
function places(X) {
  if (r > 1) return X.map(inPlane);
  const xy = X.map(([x]) => [x, -1 - n / 25]);
  xy.slice(0, n)
    .sort((p, q) => p[0] - q[0])
    .forEach((place, rank) => (place[1] = rank));
  return xy;
}

function arrows(xy) {
  const objects = xy.slice(0, n).map((place) => place.slice(0, r));
  const centre = mean(objects);
  const length = objects.reduce((most, place) => Math.max(most, apart(place, centre)), 0);
  return study.arrows.map(([name, direction], k) => {
    const tail = r > 1 ? centre : [centre[0], -(2.5 + k) * Math.max(1, n / 25)];
    return { name, kind: "arrow", tail, xy: tail.map((x, a) => x + length * (inPlane(direction)[a] ?? 0)) };
  });
}

// The outline of an object's confidence ellipse, from the Cholesky factor of its shape. In one dimension it is a bar.
function region(i, [x, y]) {
  const [[xx, xy = 0], [, yy] = [0, 0]] = inPlane(study.regions[i]).map(inPlane);
  const [across, skew] = [Math.sqrt(xx), xy / Math.sqrt(xx) || 0];
  const up = Math.sqrt(Math.max(0, yy - skew ** 2));
  const turns = Array.from({ length: 60 }, (_, step) => (step * Math.PI) / 30);
  return turns.map((t) => [x + across * Math.cos(t), y + skew * Math.cos(t) + up * Math.sin(t)]);
}

// The average subject's places, brought to the centre and the overall size of the map X.
function averageLike(X) {
  const [own, common] = [X, average].map((rows) => mean(rows.slice(0, n)));
  const ratio = radius(X.slice(0, n), own) / radius(average.slice(0, n), common);
  return average.slice(0, n).map((row) => inPlane(row.map((x, a) => own[a] + ratio * (x - common[a]))));
}

function mapScene(X, near) {
  const [xy, category, personal] = [places(X), study.categories[choice.category], choice.subject >= 0];
  const points = xy.map((place, i) => {
    if (i >= n) return { xy: place, name: study.names[i], kind: "ideal" };
    const marker = category?.members[i] ?? 0;
    const colour = (!category && !personal && study.regionColours?.[i]) || study.colours[marker];
    return { xy: place, name: study.names[i], picture: study.pictures[i], marker, colour };
  });
  const tips = personal ? [] : arrows(xy);
  const origins = personal ? averageLike(X) : [];
  const regions = study.regions && !personal ? xy.slice(0, n).map((place, i) => () => region(i, place)) : [];
  const remote = new Set(study.remote.filter((i) => i !== choice.point));
  const marked = choice.point < 0 ? [] : [choice.point, ...near.map(([i]) => i)].map((i) => points[i]);
  const outlines = n > MOST_REGIONS ? [] : regions.flatMap((outline) => outline());
  return {
    points: [...points, ...tips],
    extent: [...xy.filter((_, i) => !remote.has(i)), ...origins, ...outlines, ...tips.map((tip) => tip.xy)],
    titles: personal ? choice.dims.map((a) => `Dimension ${a + 1}`) : inPlane(study.titles),
    legend: category?.classes,
    colours: study.colours,
    centred: !category && !regions.length, // a picture may hide its point, unless the point shows more than a place
    marked,
    beneath(layer, view) {
      points.slice(0, n).forEach((point, i) => {
        if (n > MOST_REGIONS && !point.box) return;
        if (personal) line(layer, view, "shift", origins[i], point.xy);
        if (regions[i])
          add(layer, "polygon", { class: "region", color: point.colour, points: regions[i]().map(view.pixel) });
      });
      for (const point of marked.slice(1)) line(layer, view, "near", marked[0].xy, point.xy);
      for (const tip of tips) line(layer, view, "property", tip.tail, tip.xy);
    },
  };
}

function weightScene() {
  const points = study.subjects.map((name, k) => {
    const marker = study.groups?.members[k] ?? 0;
    return { xy: inPlane(study.weights[k]), name, marker, colour: study.colours[marker] };
  });
  const top = points.reduce((most, { xy }) => Math.max(most, ...xy), 0);
  return {
    points,
    extent: [
      [0, 0],
      [top, top],
    ],
    titles: choice.dims.map((a) => `Weight on dimension ${a + 1}`),
    legend: study.groups?.classes,
    colours: study.colours,
    marked: choice.subject < 0 ? [] : [points[choice.subject]],
    beneath: (layer, view) => line(layer, view, "equal", [0, 0], [top, top]),
  };
}

function offer(list, i) {
  const item = add(list, "li");
  add(item, "button", { type: "button" }, study.names[i]).onclick = () => {
    choosePoint(i);
    byId("found").focus({ preventScroll: true }); // the button has gone
  };
  return item;
}

function describe(near) {
  const name = study.subjects?.[choice.subject];
  const where = r > 2 ? `, in all ${r} dimensions` : "";
  byId("found").textContent = near.length
    ? `Nearest to '${study.names[choice.point]}'${where}, with their distances:`
    : "";
  byId("neighbours").replaceChildren();
  for (const [i, distance] of near) offer(byId("neighbours"), i).append(` (${distance.toPrecision(3)})`);
  const weights = () =>
    choice.dims.map((a) => `${study.weights[choice.subject][a].toPrecision(3)} on dimension ${a + 1}`);
  for (const caption of document.querySelectorAll(".seen-by"))
    caption.textContent =
      name === undefined ? "" : `The map as '${name}' sees it, with weights of ${weights().join(" and ")}.`;
}

function update(changes = {}) {
  Object.assign(choice, changes);
  const X = seen();
  const near = neighbours(X);
  for (const menu of document.querySelectorAll("[data-axis]")) menu.value = choice.dims[menu.dataset.axis];
  document.body.classList.toggle("personal", choice.subject >= 0);
  document.body.classList.toggle("explored", Object.keys(changes).length > 0);
  describe(near);
  for (const view of maps) view.show(mapScene(X, near));
  weightPlot?.show(weightScene());
}

function choosePoint(point) {
  if (point >= study.names.length) return; // an arrow
  byId("matches").replaceChildren();
  update({ point });
  maps[0].centre();
}

function choosePlane(dims) {
  for (const view of [...maps, weightPlot ?? {}]) view.zoom = 1;
  update({ dims });
}

// The menu is filled when it is first needed, since thousands of options would hold up the page.
function fillSubjects() {
  if (byId("subject").length === 1) byId("subject").append(...study.subjects.map((name, k) => new Option(name, k)));
}

function chooseSubject(subject) {
  fillSubjects();
  byId("subject").value = subject;
  update({ subject });
}

// Case and accents do not count. A whole name comes before a name that starts so, and that before any other.
function search() {
  const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").replace(/\s+/g, " ").trim().toLowerCase();
  const [typed, names] = [byId("search").value, study.names.map(plain)];
  const wanted = plain(typed);
  const rank = (i) => [study.names[i] === typed, names[i] === wanted, names[i].startsWith(wanted), true].indexOf(true);
  const matches = [...names.keys()]
    .filter((i) => wanted && names[i].includes(wanted))
    .sort((i, j) => rank(i) - rank(j));
  choosePoint(matches[0] ?? -1);
  if (wanted && !matches.length) byId("found").textContent = `No name holds '${typed}'.`;
  if (matches.length > 1) add(byId("matches"), "li", {}, `${matches.length.toLocaleString("en")} names match:`);
  if (matches.length > 1) for (const i of matches.slice(0, NEIGHBOURS)) offer(byId("matches"), i);
}

document.body.classList.add("scripted");
const maps = [...document.querySelectorAll(".view.map")].map((box) => new View(box, choosePoint));
const weightPlot = study.subjects && new View(document.querySelector(".view.weights"), chooseSubject);
byId("search").oninput = search;
for (const menu of document.querySelectorAll("[data-axis]"))
  menu.onchange = () => {
    const [axis, a] = [menu.dataset.axis, Number(menu.value)];
    choosePlane(choice.dims[1 - axis] === a ? choice.dims.toReversed() : choice.dims.with(axis, a));
  };
byId("category")?.addEventListener("change", ({ target }) => {
  choice.category = Number(target.value);
  choosePlane(study.categories[choice.category]?.plane ?? choice.dims);
});
byId("subject")?.addEventListener("change", ({ target }) => chooseSubject(Number(target.value)));
for (const event of ["focus", "pointerdown"]) byId("subject")?.addEventListener(event, fillSubjects);
update();
