// Brings a section up to date in place. A control is never replaced, so no keystroke is lost.

const CONTROLS = "input, select, textarea";

function keyOf(node) {
  if (node.nodeType !== Node.ELEMENT_NODE) return node.nodeName;
  if (node.id) return `#${node.id}`;
  // An element is known by the first control in it, wherever other things come and go around it.
  const control = node.matches(`${CONTROLS}, button`) ? node : node.querySelector(CONTROLS);
  const { action, name } = control?.dataset ?? {};
  return JSON.stringify([node.tagName, action, name, node.tagName === "BUTTON" && node.value]);
}

// `isInUse` tells the controls whose value is newer than the server's.
export function patchChildren(old, wanted, isInUse) {
  const spare = new Map();
  for (const node of old.childNodes) {
    const key = keyOf(node);
    if (!spare.has(key)) spare.set(key, []);
    spare.get(key).push(node);
  }
  const pairs = [...wanted.childNodes].map((node) => [spare.get(keyOf(node))?.shift(), node]);
  for (const nodes of spare.values()) nodes.forEach((node) => node.remove());
  // Moving an element would take its focus, so all others move around the one that has it.
  let previous = null;
  for (const [kept, node] of pairs) {
    const placed = kept ?? node;
    const next = previous ? previous.nextSibling : old.firstChild;
    if (placed !== next && !placed.contains(document.activeElement)) old.insertBefore(placed, next);
    if (kept) patch(kept, node, isInUse);
    previous = placed;
  }
}

function patch(old, wanted, isInUse) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.data !== wanted.data) old.data = wanted.data;
    return;
  }
  const isControl = old.matches(CONTROLS);
  if (isControl && isInUse(old)) return;
  const { value, checked } = wanted;
  for (const name of old.getAttributeNames()) {
    if (!wanted.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  patchChildren(old, wanted, isInUse);
  if (old.type === "checkbox") old.checked = checked;
  else if (isControl && old.type !== "file" && old.value !== value) old.value = value;
}
