// The part of the map that is in view. The report's scripts are joined into one module.

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** Returns [left, top, right, bottom] round lists of x, y, x, y and so on. */
function boundsOf(lists) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const list of lists) {
    for (let at = 0; at < list.length; at++) {
      const axis = at % 2;
      box[axis] = Math.min(box[axis], list[at]);
      box[axis + 2] = Math.max(box[axis + 2], list[at]);
    }
  }
  return box;
}

/** A view has its centre at (x, y) in the map's units, and `scale` pixels to a unit. */
class View {
  x = 0;
  y = 0;
  scale = 1;
  width = 1;
  height = 1;

  constructor(bounds, isOnEarth, onChange) {
    // On the Earth, a pixel is at least 7 cm, and a lone stop is shown with its street.
    Object.assign(this, {
      bounds,
      onChange,
      largest: 0.5,
      largestFit: isOnEarth ? 1 / 32 : 1 / 1000,
    });
  }

  get smallest() {
    return this.scaleFor(this.bounds, 0) / 4;
  }

  screenX(x) {
    return (x - this.x) * this.scale + this.width / 2;
  }

  screenY(y) {
    return (y - this.y) * this.scale + this.height / 2;
  }

  /** Returns the bounds of what is in view, widened by some pixels. */
  visible(margin = 0) {
    const [across, down] = [this.width, this.height].map(
      (side) => (side / 2 + margin) / this.scale,
    );
    return [this.x - across, this.y - down, this.x + across, this.y + down];
  }

  scaleFor([left, top, right, bottom], inset) {
    const room = (side) => Math.max(side - 56, 20);
    const fitting = Math.min(
      room(this.width - inset) / (right - left),
      room(this.height) / (bottom - top),
    );
    return Math.min(fitting, this.largestFit);
  }

  /** Shows some bounds, clear of `inset` pixels on the left. */
  fit(bounds, inset = 0) {
    const scale = this.scaleFor(bounds, inset);
    this.moveTo((bounds[0] + bounds[2] - inset / scale) / 2, (bounds[1] + bounds[3]) / 2, scale);
  }

  pan(across, down) {
    this.moveTo(this.x - across / this.scale, this.y - down / this.scale, this.scale);
  }

  /** Zooms by a factor, and keeps the place under a pixel where it is. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const scale = clamp(this.scale * factor, this.smallest, this.largest);
    const shift = 1 / this.scale - 1 / scale;
    this.moveTo(
      this.x + (x - this.width / 2) * shift,
      this.y + (y - this.height / 2) * shift,
      scale,
    );
  }

  /** Moves the centre, but never so far that the plan is lost from view. */
  moveTo(x, y, scale) {
    const [left, top, right, bottom] = this.bounds;
    const [across, down] = [this.width, this.height].map((side) => side / 2 / scale);
    this.x = clamp(x, left - across, right + across);
    this.y = clamp(y, top - down, bottom + down);
    this.scale = scale;
    this.onChange();
  }
}

const EQUATOR = 40075017; // metres

/** Returns the pixels and the label of a bar of a round length, or null if the map has no scale. */
function scaleBar(view, { world, unit }) {
  if (!world && !unit) return null;
  // Mercator stretches lengths by the hyperbolic cosine of the distance from the equator.
  const perUnit = unit ?? EQUATOR / world / Math.cosh(2 * Math.PI * (0.5 - view.y / world));
  const longest = (130 * perUnit) / view.scale;
  const power = 10 ** Math.floor(Math.log10(longest));
  const length = Number(
    (power * [5, 2, 1, 0.5].find((step) => step * power <= longest)).toPrecision(1),
  );
  const label = !world ? `${length}` : length < 1000 ? `${length} m` : `${length / 1000} km`;
  return { pixels: (length / perUnit) * view.scale, label };
}

/** Clears a canvas, sizes it for a view, and returns a context that draws in the view's pixels. */
function blank(canvas, view, density) {
  const [width, height] = [view.width, view.height].map((side) => Math.round(side * density));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.setTransform(width / view.width, 0, 0, height / view.height, 0, 0);
  context.clearRect(0, 0, view.width, view.height);
  return context;
}
