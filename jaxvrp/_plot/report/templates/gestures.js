// Dragging, pinching and the wheel, which move the view.

const CLICK_SLACK = 5; // pixels that a pointer may move in a click

/** Lets pointers move a view. `onClick` and `onHover` get a pixel, and how far the pointer reaches. */
function followGestures(element, view, onClick, onHover) {
  const pointers = new Map();
  let travel = 0;
  let scrolledAt = -Infinity;
  const pixelOf = (event) => {
    const box = element.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  const isOnControl = (event) => event.target.closest("button, a");
  const grip = () => {
    const [first, second = first] = pointers.values();
    const spread = Math.hypot(first[0] - second[0], first[1] - second[1]);
    return { x: (first[0] + second[0]) / 2, y: (first[1] + second[1]) / 2, spread };
  };

  element.addEventListener("pointerdown", (event) => {
    if (event.button || isOnControl(event)) return;
    element.setPointerCapture(event.pointerId);
    travel = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, pixelOf(event));
  });
  element.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return onHover(...pixelOf(event), 11);
    const before = grip();
    pointers.set(event.pointerId, pixelOf(event));
    const after = grip();
    travel += Math.hypot(after.x - before.x, after.y - before.y);
    view.pan(after.x - before.x, after.y - before.y);
    if (before.spread && after.spread) view.zoom(after.spread / before.spread, after.x, after.y);
  });
  element.addEventListener("pointerup", (event) => {
    const slack = event.pointerType === "touch" ? 2 : 1;
    if (pointers.delete(event.pointerId) && travel < slack * CLICK_SLACK)
      onClick(...pixelOf(event), 11 * slack);
  });
  element.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  element.addEventListener("dblclick", (event) => {
    if (!isOnControl(event)) view.zoom(event.shiftKey ? 0.5 : 2, ...pixelOf(event));
  });

  // A page that is being scrolled goes on scrolling when the map passes under the pointer.
  addEventListener("scroll", () => (scrolledAt = performance.now()), { passive: true });
  const onWheel = (event) => {
    const isAtLimit = event.deltaY > 0 && view.scale <= view.smallest;
    if (!event.ctrlKey && (isAtLimit || performance.now() - scrolledAt < 250)) return;
    event.preventDefault();
    // A touchpad's pinch comes as a slow wheel with the Ctrl key.
    const pixels = event.deltaY * (event.deltaMode ? 33 : 1) * (event.ctrlKey ? 5 : 1);
    view.zoom(2 ** clamp(-pixels / 240, -1, 1), ...pixelOf(event));
  };
  element.addEventListener("wheel", onWheel, { passive: false });
}
