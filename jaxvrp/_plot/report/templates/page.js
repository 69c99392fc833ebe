// What the reader chooses, and the controls that choose it. Texts are copied from the tables.

const QUICK_POINTS = 3000; // a drawing of more is moved as a picture, and redrawn when it rests
const REST = 120; // milliseconds
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("map-data").textContent);
const [map, details, choice] = ["map", "details", "choice"].map(byId);
const sheets = [...document.querySelectorAll(".sheet")];
const offRoute = document.querySelectorAll(".off-route");
const routeRows = byId("routes")?.tBodies[0].rows ?? [];

const places = data.places.map(([x, y, kind, row]) => ({ x, y, kind, row }));
const routes = data.routes.map((given, index) => {
  const route = { ...given, index };
  route.marks = given.marks.map(([x, y, kind, row, stop, time]) => ({
    x,
    y,
    kind,
    row,
    stop,
    time,
    route,
  }));
  route.stops = route.marks.filter(isStop);
  route.breaks = route.marks.filter((mark) => mark.kind === "break");
  route.bounds = boundsOf([...route.lines, route.marks.flatMap(({ x, y }) => [x, y])]);
  return route;
});
const everything = boundsOf([
  ...routes.map((route) => route.bounds),
  ...places.map(({ x, y }) => [x, y]),
]);
const rowOf = ({ route, row }) =>
  route ? sheets[route.index].querySelector(".stops").tBodies[0].rows[row] : offRoute[row];
const nameOf = (mark) => rowOf(mark).querySelector(".who b").textContent;

const view = new View(everything, Boolean(data.world), requestFrame);
const drawing = new Drawing(byId("drawing"), view, routes, places);
const streets = data.tiles && new Streets(byId("streets"), byId("no-streets"), data);
let [chosen, chosenMark, drawn, frame, resting] = [null, null, null, 0, 0];

function redraw() {
  drawn = { points: drawing.draw(chosen, chosenMark), bounds: view.visible(), scale: view.scale };
  drawing.canvas.style.transform = "";
}

function requestFrame() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    const isQuick = !drawn || drawn.points <= QUICK_POINTS;
    if (isQuick) redraw();
    else {
      const [x, y] = [view.screenX(drawn.bounds[0]), view.screenY(drawn.bounds[1])];
      drawing.canvas.style.transform = `translate(${x}px, ${y}px) scale(${view.scale / drawn.scale})`;
    }
    streets?.draw(view);
    const bar = scaleBar(view, data);
    Object.assign(byId("scale"), { hidden: !bar, textContent: bar?.label });
    if (bar) byId("scale").style.width = `${(100 * bar.pixels) / view.width}%`;
    clearTimeout(resting);
    resting = setTimeout(() => {
      if (!isQuick) redraw();
      streets?.load(view);
    }, REST);
  });
}

/** Lights up a route, and shows the details of a mark or else of the route. Either may be null. */
function choose(route, mark = null) {
  routeRows[chosen?.index]?.classList.remove("chosen");
  routeRows[route?.index]?.classList.add("chosen");
  [chosen, chosenMark, drawn] = [route, mark, null];
  choice.value = route?.index ?? -1;
  details.hidden = !route && !mark;
  const link = details.querySelector("a");
  link.textContent = route ? sheets[route.index].querySelector("h2").textContent : "";
  link.href = route ? `#${sheets[route.index].id}` : "#";
  for (const button of details.querySelectorAll("[data-key=n], [data-key=p]"))
    button.hidden = !route;
  const rows = mark ? sharing(mark).map(rowOf) : route ? [routeRows[route.index]] : [];
  const copies = rows.map((row) => row.cloneNode(true));
  if (route && !mark) copies[0].cells[0].replaceChildren(...copies[0].querySelectorAll("strong"));
  details.querySelector("tbody").replaceChildren(...copies);
  requestFrame();
}

/** Returns a mark, and then the first few other stops of its route at the same point. */
function sharing(mark) {
  const others = isStop(mark) ? mark.route.stops : [];
  return [
    mark,
    ...others.filter((own) => own !== mark && own.x === mark.x && own.y === mark.y).slice(0, 20),
  ];
}

/** Returns how many pixels on the left of the map the details cover. */
const covered = () =>
  getComputedStyle(details).position === "absolute" && !details.hidden
    ? details.offsetWidth + 10
    : 0;

function showRoute(route) {
  choose(route);
  view.fit(route?.bounds ?? everything, covered());
}

/** Chooses a mark, and moves the map if it is not in view. */
function showMark(mark) {
  choose(mark.route ?? null, mark);
  const [x, y] = [view.screenX(mark.x), view.screenY(mark.y)];
  if (x < covered() + 20 || x > view.width - 20 || y < 20 || y > view.height - 20) {
    view.pan((view.width + covered()) / 2 - x, view.height / 2 - y);
  }
}

/** Goes some rows along the chosen route, and past its end to the next route. */
function step(by) {
  if (!routes.length) return;
  const route = chosen ?? routes[0];
  const mark = route.marks[chosenMark?.route ? chosenMark.row + by : (route.stops[0]?.row ?? 0)];
  showMark(mark ?? routes.at((route.index + by) % routes.length).marks.at(by > 0 ? 0 : -1));
}

const KEYS = {
  ArrowLeft: () => view.pan(80, 0),
  ArrowRight: () => view.pan(-80, 0),
  ArrowUp: () => view.pan(0, 80),
  ArrowDown: () => view.pan(0, -80),
  "+": () => view.zoom(2),
  "=": () => view.zoom(2),
  "-": () => view.zoom(0.5),
  0: () => view.fit(everything),
  n: () => step(1),
  p: () => step(-1),
  Escape: () => choose(null),
};
byId("stage").addEventListener("keydown", (event) => {
  const action = KEYS[event.key] ?? KEYS[event.key.toLowerCase()];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
});
byId("stage").addEventListener("click", (event) => KEYS[event.target.dataset.key]?.());

followGestures(
  map,
  view,
  (x, y, reach) => {
    const mark = drawing.markAt(x, y, reach, chosen);
    choose(mark ? (mark.route ?? null) : drawing.routeAt(x, y, reach * 0.7), mark);
    details.scrollIntoView({ block: "nearest" }); // on a phone, they are under the map
  },
  (x, y, reach) => {
    const mark = drawing.markAt(x, y, reach, chosen);
    map.style.cursor = mark ? "pointer" : "";
    map.title = mark ? nameOf(mark) : "";
  },
);

const bringMapIntoView = () => byId("explorer").scrollIntoView({ block: "nearest" });
choice.addEventListener("change", () => showRoute(routes[choice.value] ?? null));
byId("routes")?.tBodies[0].addEventListener("click", (event) => {
  const row = event.target.closest("tr");
  if (!row || event.target.closest("a")) return;
  showRoute(routes[row.sectionRowIndex]);
  bringMapIntoView();
});

// Enter goes to the next stop whose name, id or details hold the text, with whole words first.
let [texts, matches, matchAt] = [null, null, 0];
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const wordsOf = (mark) => {
  const parts = [...rowOf(mark).querySelector(".who").children].filter(
    (part) => part.className !== "go",
  );
  return ` ${folded(
    parts
      .map((part) => part.textContent)
      .join(" ")
      .replaceAll(",", " ,"),
  )} `;
};
byId("search").addEventListener("input", () => ([matches, byId("matches").value] = [null, ""]));
byId("search").addEventListener("keydown", (event) => {
  const wanted = folded(event.target.value.trim().replaceAll(",", " ,"));
  if (event.key !== "Enter" || !wanted) return;
  texts ??= [...routes.flatMap((route) => route.stops), ...places].map((mark) => [
    mark,
    wordsOf(mark),
  ]);
  matchAt = matches ? (matchAt + 1) % matches.length : 0;
  const holding = (part) => texts.filter(([, text]) => text.includes(part)).map(([mark]) => mark);
  matches ??= [...new Set([...holding(` ${wanted} `), ...holding(wanted)])];
  byId("matches").value = matches.length ? `${matchAt + 1} of ${matches.length}` : "none";
  if (!matches.length) return;
  showRoute(matches[matchAt].route ?? null);
  showMark(matches[matchAt]);
});

document.querySelectorAll(".lane > svg").forEach((lane, index) => {
  const nearest = (event) => {
    const box = lane.getBoundingClientRect();
    const gap = (mark) => Math.abs(mark.time - (1000 * (event.clientX - box.left)) / box.width);
    return routes[index].marks.reduce((best, mark) => (gap(mark) < gap(best) ? mark : best));
  };
  lane.addEventListener("pointermove", (event) => {
    const mark = nearest(event);
    const time = rowOf(mark).querySelector("[data-label=Arrives], [data-label=Leaves]");
    lane.parentNode.title = nameOf(mark) + (time ? `, ${time.textContent}` : "");
  });
  lane.addEventListener("click", (event) => {
    const mark = nearest(event);
    showRoute(mark.route);
    showMark(mark);
    bringMapIntoView();
  });
});

/** Draws a sheet's map, if the report is too large to hold them, or frees its memory. */
function drawSmallMap(sheet, isWanted) {
  const [canvas, route] = [sheet.querySelector("canvas"), routes[sheets.indexOf(sheet)]];
  if (!canvas) return;
  if (!isWanted) return Object.assign(canvas, { width: 0, height: 0 });
  const own = Object.assign(new View(route.bounds, Boolean(data.world), () => {}), {
    width: 500,
    height: 360,
  });
  own.fit(boundsOf((route.stops.length > 4 ? route.stops : route.marks).map(({ x, y }) => [x, y])));
  new Drawing(
    canvas,
    own,
    [],
    route.marks.filter((mark) => !isStop(mark) && mark.kind !== "break"),
  ).draw(route);
}
const nearby = new IntersectionObserver((entries) =>
  entries.forEach((own) => drawSmallMap(own.target, own.isIntersecting)),
);
if (document.querySelector(".small-map canvas")) for (const sheet of sheets) nearby.observe(sheet);

/** Makes the next print hold one sheet or, for null, the whole report. */
function printOnly(sheet) {
  document.querySelector(".printed")?.classList.remove("printed");
  sheet?.classList.add("printed");
  document.body.classList.toggle("prints-one", Boolean(sheet));
}
addEventListener("afterprint", () => printOnly(null));
document.body.addEventListener("click", ({ target }) => {
  const sheet = target.closest(".sheet");
  if (target.dataset.action === "print") {
    printOnly(sheet);
    print();
  } else if (target.dataset.action === "show") {
    showRoute(routes[sheets.indexOf(sheet)]);
    bringMapIntoView();
  }
});

document.body.classList.add("has-script");
if (data.tiles)
  for (const figure of document.querySelectorAll("[data-bounds]")) addStreets(figure, data);
new ResizeObserver(() => {
  // Paper gets the picture that is on the screen.
  if (matchMedia("print").matches || !map.clientWidth) return;
  const growth = view.width > 1 && map.clientWidth / view.width;
  Object.assign(view, { width: map.clientWidth, height: map.clientHeight });
  map.style.setProperty("--shape", view.width / view.height);
  drawn = null;
  if (growth) view.zoom(growth);
  else view.fit(everything);
}).observe(map);
