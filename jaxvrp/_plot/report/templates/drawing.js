// The routes and places on the large map, and what lies under a pointer.

const [INK, RED, GREY, YELLOW] = ["#1f2933", "#b42318", "#8d98a3", "#ffd43b"];
const MOST_NUMBERED = 120; // stops in view; the numbers of more would hide the routes
const isStop = (mark) => mark.kind === "stop" || mark.kind === "late";
const overlaps = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

class Drawing {
  constructor(canvas, view, routes, places) {
    Object.assign(this, { canvas, view, routes, places });
  }

  /** Draws everything, with any chosen route on top, and returns how many points that took. */
  draw(chosen, chosenMark) {
    // Twice the pixels stay sharp on paper.
    const context = (this.context = blank(this.canvas, this.view, clamp(devicePixelRatio, 1.5, 2)));
    const box = this.view.visible(20);
    const isInView = ({ x, y }) => box[0] <= x && x <= box[2] && box[1] <= y && y <= box[3];
    const routes = this.routes.filter((route) => route !== chosen && overlaps(route.bounds, box));
    const stops = routes.map((route) => route.stops.filter(isInView));
    const count = stops.reduce((sum, own) => sum + own.length, 0);
    const room = Math.sqrt((this.view.width * this.view.height) / (count + 1)); // pixels between stops
    const isNumbered = !chosen && count <= MOST_NUMBERED && room > 60;
    const radius = isNumbered ? 9 : clamp(room / 11, 1.2, 5);
    const [width, opacity] = [clamp(room / 22, 0.6, 2.2), chosen ? 0.2 : 1];
    this.points = count;
    Object.assign(context, { lineJoin: "round", textAlign: "center", textBaseline: "middle" });
    for (const route of routes)
      this.drawRoute(route, width, opacity, clamp(40 / routes.length, 0.04, 0.6));
    routes.forEach((route, at) => this.drawStops(route, stops[at], radius, isNumbered));
    if (chosen) {
      this.drawRoute({ ...chosen, colour: "#fff" }, 7, 1, 0);
      this.drawRoute(chosen, 3.5, 1, 1);
      this.drawArrows(chosen);
      const own = chosen.stops.filter(isInView);
      this.drawStops(
        chosen,
        own,
        own.length > MOST_NUMBERED ? 3.5 : 10,
        own.length <= MOST_NUMBERED,
      );
    }
    context.globalAlpha = 1;
    for (const place of this.places)
      if (isInView(place)) this.drawPlace(place, Math.min(radius, 5));
    if (chosenMark) this.drawRing(chosenMark, 15, INK, 3);
    return this.points;
  }

  trace(lines) {
    const { context, view } = this;
    context.beginPath();
    for (const line of lines) {
      let [lastX, lastY] = [view.screenX(line[0]), view.screenY(line[1])];
      context.moveTo(lastX, lastY);
      for (let at = 2; at < line.length; at += 2) {
        const [x, y] = [view.screenX(line[at]), view.screenY(line[at + 1])];
        if (Math.abs(x - lastX) + Math.abs(y - lastY) < 1.5 && at + 2 < line.length) continue;
        const isOutside =
          Math.max(x, lastX) < -9 ||
          Math.min(x, lastX) > view.width + 9 ||
          Math.max(y, lastY) < -9 ||
          Math.min(y, lastY) > view.height + 9;
        if (isOutside) context.moveTo(x, y);
        else context.lineTo(x, y);
        this.points += !isOutside;
        [lastX, lastY] = [x, y];
      }
    }
  }

  /** Draws a route, with faint legs to and from the depot, because there they all cross. */
  drawRoute(route, width, opacity, legOpacity) {
    const { context } = this;
    context.strokeStyle = route.colour;
    this.trace(route.legs);
    Object.assign(context, {
      globalAlpha: opacity * legOpacity,
      lineWidth: Math.max(width / 2, 0.6),
    });
    context.stroke();
    this.trace(route.lines);
    context.globalAlpha = route.isTruck ? 0.4 * opacity : opacity;
    context.lineWidth = route.isTruck ? 2 * width : width;
    context.stroke();
    context.globalAlpha = opacity;
  }

  /** Draws arrowheads along a route, which show the direction of driving. */
  drawArrows(route) {
    const { context, view } = this;
    const gap = 110;
    context.beginPath();
    for (const line of [...route.legs, ...route.lines]) {
      let ahead = gap / 2;
      for (let at = 2; at < line.length; at += 2) {
        const [x, y] = [view.screenX(line[at - 2]), view.screenY(line[at - 1])];
        const [dx, dy] = [view.screenX(line[at]) - x, view.screenY(line[at + 1]) - y];
        const length = Math.hypot(dx, dy);
        for (; ahead < length; ahead += Math.max(gap, length / 500)) {
          const [u, v] = [dx / length, dy / length];
          const [midX, midY] = [x + u * ahead, y + v * ahead];
          context.moveTo(midX + 7 * u, midY + 7 * v);
          context.lineTo(midX - 5 * u - 6 * v, midY - 5 * v + 6 * u);
          context.lineTo(midX - 5 * u + 6 * v, midY - 5 * v - 6 * u);
        }
        ahead -= length;
      }
    }
    context.fillStyle = route.colour;
    context.fill();
  }

  drawStops(route, stops, radius, isNumbered) {
    const { context, view } = this;
    if (radius > 3)
      for (const mark of route.breaks) this.drawRing(mark, radius + 6, route.colour, 2);
    for (const mark of stops) if (mark.kind === "late") this.drawRing(mark, radius + 2.5, RED, 3);
    context.fillStyle = route.colour;
    if (!isNumbered) {
      for (const mark of stops) this.drawDot(view.screenX(mark.x), view.screenY(mark.y), radius);
      return;
    }
    // The orders at one address share the first one's number.
    const labels = new Map();
    for (const mark of stops) {
      const first = labels.get(`${mark.x} ${mark.y}`)?.mark;
      labels.set(`${mark.x} ${mark.y}`, {
        mark: first ?? mark,
        text: first ? `${first.stop}+` : `${mark.stop}`,
      });
    }
    for (const { mark, text } of labels.values()) {
      const [x, y] = [view.screenX(mark.x), view.screenY(mark.y)];
      context.fillStyle = "#fff";
      this.drawDot(x, y, radius + 1);
      context.fillStyle = route.colour;
      this.drawDot(x, y, radius);
      Object.assign(context, {
        fillStyle: "#fff",
        font: `600 ${text.length > 2 ? 9 : 11}px system-ui, sans-serif`,
      });
      context.fillText(text, x, y + 0.5);
    }
  }

  drawDot(x, y, radius) {
    const { context } = this;
    if (radius < 2) return context.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fill();
  }

  drawRing(mark, radius, strokeStyle, lineWidth) {
    const { context, view } = this;
    Object.assign(context, { strokeStyle, lineWidth }).beginPath();
    context.arc(view.screenX(mark.x), view.screenY(mark.y), radius, 0, 2 * Math.PI);
    context.stroke();
  }

  drawPlace(place, radius) {
    const { context, view } = this;
    const [x, y] = [view.screenX(place.x), view.screenY(place.y)];
    const polygon = (corners, fillStyle, strokeStyle, lineWidth) => {
      Object.assign(context, { fillStyle, strokeStyle, lineWidth }).beginPath();
      for (const [across, down] of corners) context.lineTo(x + across, y + down);
      context.closePath();
      context.fill();
      context.stroke();
    };
    if (place.kind === "unused") {
      context.fillStyle = GREY;
      this.drawDot(x, y, radius);
    } else if (place.kind === "skipped") {
      const arm = radius + 1;
      for (const rise of [arm, -arm])
        polygon(
          [
            [-arm, -rise],
            [arm, rise],
          ],
          RED,
          RED,
          arm / 2,
        );
    } else if (place.kind === "station") {
      polygon(
        [
          [0, -8],
          [8, 0],
          [0, 8],
          [-8, 0],
        ],
        YELLOW,
        INK,
        1,
      );
    } else {
      const side = place.kind === "satellite" ? 6.5 : 8.5;
      polygon(
        [
          [-side, -side],
          [side, -side],
          [side, side],
          [-side, side],
        ],
        INK,
        "#fff",
        1.5,
      );
    }
  }

  /** Returns the nearest mark within `reach` pixels. One of the chosen route wins a near tie. */
  markAt(x, y, reach, chosen) {
    const { view } = this;
    let best = null;
    for (const marks of [
      this.places,
      ...this.routes.flatMap((route) => [route.stops, route.breaks]),
    ]) {
      for (const mark of marks) {
        const [dx, dy] = [view.screenX(mark.x) - x, view.screenY(mark.y) - y];
        if (Math.abs(dx) > 30 || Math.abs(dy) > 30) continue;
        const gap = Math.hypot(dx, dy) - (chosen && mark.route === chosen ? 4 : 0);
        if (gap < reach) [best, reach] = [mark, gap];
      }
    }
    return best;
  }

  /** Returns the route whose line is nearest, within `reach` pixels. */
  routeAt(x, y, reach) {
    const { view } = this;
    let best = null;
    for (const route of this.routes) {
      for (const line of [...route.lines, ...route.legs]) {
        for (let at = 2; at < line.length; at += 2) {
          const [fromX, fromY] = [view.screenX(line[at - 2]) - x, view.screenY(line[at - 1]) - y];
          const [dx, dy] = [
            view.screenX(line[at]) - x - fromX,
            view.screenY(line[at + 1]) - y - fromY,
          ];
          const share = clamp(-(fromX * dx + fromY * dy) / (dx * dx + dy * dy || 1), 0, 1);
          const gap = Math.hypot(fromX + share * dx, fromY + share * dy);
          if (gap < reach) [best, reach] = [route, gap];
        }
      }
    }
    return best;
  }
}
