'use strict';
// Elements and wording. Whatever comes from the results reaches the page as a text node, never as markup.

const byId = (id) => document.getElementById(id);

/** An attribute that is a function listens to the event of its name. */
function furnish(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function')
      node.addEventListener(name, value);
    else
      node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child !== null));
  return node;
}

const html = (tag, attributes = {}, ...children) =>
    furnish(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
    furnish(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

const known = (value) => value !== null && value !== undefined && !Number.isNaN(value);
const upTo = (count) => Array.from({length: count}, (_, k) => k);
const largest = (values) =>
    values.reduce((most, value) => (known(value) && !(value <= most) ? value : most), NaN);
const smallest = (values) =>
    values.reduce((least, value) => (known(value) && !(value >= least) ? value : least), NaN);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

const grouped = (value) => value.toLocaleString('en', {maximumFractionDigits: 0});
const fixed = (value, decimals) => (known(value) ? value.toFixed(decimals) : '–');
const counted = (count, one, many = `${one}s`) => `${grouped(count)} ${count === 1 ? one : many}`;
const asWords = (name) => name.replaceAll('_', ' ').replaceAll('/', ': ');
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Five digits, or every digit before the point. A text stays as it is. */
function plain(value) {
  if (!known(value)) return '–';
  if (typeof value === 'string') return value;
  if (Number.isInteger(value) || Math.abs(value) >= 1e4) return grouped(value);
  return Math.abs(value) < 1e-4 ? value.toExponential(2) : String(Number(value.toPrecision(5)));
}

function showLegend(parent, entries) {
  const swatch = (colour) => html('i', {style: `background:${colour}`});
  parent.replaceChildren(...entries.map(([colour, text]) => html('span', {}, swatch(colour), text)));
  return parent;
}

/** Beside the pointer; without lines, it hides. */
function showTip(event, lines = []) {
  const tip = byId('tip');
  tip.hidden = lines.length === 0;
  tip.replaceChildren(...lines.map((line) => html('div', {}, line)));
  tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 8)}px`;
}

/** The item at the least `distance`, if that is within `reach`; else undefined. */
function nearest(items, distance, reach = Infinity) {
  let found;
  for (const item of items) {
    const own = distance(item);
    if (own < reach) [found, reach] = [item, own];
  }
  return found;
}
