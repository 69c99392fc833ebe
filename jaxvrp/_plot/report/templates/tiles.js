// Street tiles, which are loaded only if the report names a server.

const TILE = 256; // pixels
const DEEPEST_ZOOM = 19;
const KEPT_TILES = 400;

/** Yields the tiles that cover some bounds at a scale, each with its corner and side in units. */
function* tilesOver([left, top, right, bottom], scale, world) {
  const zoom = clamp(Math.round(Math.log2((world * scale) / TILE)), 0, DEEPEST_ZOOM);
  const side = world / 2 ** zoom;
  for (let y = Math.max(Math.floor(top / side), 0); y * side < Math.min(bottom, world); y++) {
    for (let x = Math.floor(left / side); x * side < right; x++) {
      yield { zoom, x, y, side, left: x * side, top: y * side };
    }
  }
}

function tileUrl(template, { zoom, x, y }) {
  const count = 2 ** zoom;
  const values = { z: zoom, x: ((x % count) + count) % count, y, "-y": count - 1 - y };
  return template.replace(/\{(z|x|-?y)\}/g, (_, name) => values[name]);
}

/** The streets under the large map. A coarser tile stands in for one that is missing. */
class Streets {
  images = new Map(); // by URL, with the least recently used first

  constructor(canvas, notice, { tiles, world }) {
    Object.assign(this, { canvas, notice, template: tiles, world });
  }

  /** Asks for the tiles in view. It is called when the map rests, to spare the server. */
  load(view) {
    for (const tile of tilesOver(view.visible(), view.scale, this.world)) {
      const url = tileUrl(this.template, tile);
      let image = this.images.get(url);
      if (!image || image.hasFailed) {
        image = new Image();
        image.onload = image.onerror = (event) => {
          image.hasFailed = event.type === "error";
          this.draw(view);
        };
        image.src = url;
      }
      this.images.delete(url);
      this.images.set(url, image);
    }
    for (const url of this.images.keys()) {
      if (this.images.size > KEPT_TILES) this.images.delete(url);
    }
  }

  draw(view) {
    const context = blank(this.canvas, view, 1);
    let hasGap = false;
    for (const tile of tilesOver(view.visible(), view.scale, this.world)) {
      const isDrawn = this.drawTile(context, view, tile);
      hasGap ||= !isDrawn && Boolean(this.images.get(tileUrl(this.template, tile))?.hasFailed);
    }
    this.notice.hidden = !hasGap;
  }

  drawTile(context, view, { zoom, x, y, left, top, side }) {
    // Whole pixels leave no seams.
    const [x0, x1] = [left, left + side].map((edge) => Math.round(view.screenX(edge)));
    const [y0, y1] = [top, top + side].map((edge) => Math.round(view.screenY(edge)));
    for (let up = 0; up <= Math.min(zoom, 6); up++) {
      const image = this.images.get(
        tileUrl(this.template, { zoom: zoom - up, x: x >> up, y: y >> up }),
      );
      if (image?.complete && image.naturalWidth) {
        const [part, mask] = [image.naturalWidth / 2 ** up, 2 ** up - 1];
        context.drawImage(
          image,
          (x & mask) * part,
          (y & mask) * part,
          part,
          part,
          x0,
          y0,
          x1 - x0,
          y1 - y0,
        );
        return true;
      }
    }
    return false;
  }
}

/** Puts streets under a sheet's map. The browser loads them when they come near, or are printed. */
function addStreets(figure, { tiles, world }) {
  const [left, top, width] = figure.dataset.bounds.split(" ").map(Number);
  const box = figure.querySelector("svg").viewBox.baseVal;
  const height = (width * box.height) / box.width;
  for (const tile of tilesOver([left, top, left + width, top + height], 560 / width, world)) {
    const image = Object.assign(new Image(), {
      loading: "lazy",
      alt: "",
      onerror: () => image.remove(),
    });
    image.style.left = `${(100 * (tile.left - left)) / width}%`;
    image.style.top = `${(100 * (tile.top - top)) / height}%`;
    image.style.width = `${(100 * tile.side) / width}%`;
    image.style.height = `${(100 * tile.side) / height}%`;
    image.src = tileUrl(tiles, tile);
    figure.prepend(image);
  }
}
