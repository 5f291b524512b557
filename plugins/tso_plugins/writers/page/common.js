"use strict";
// Names from the input reach the page only as text nodes, never as markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const map = byId("map");

const amount = (value) => value.toLocaleString("en", { maximumSignificantDigits: 6 });
const small = (share) => `${Number((100 * share).toPrecision(2))}%`;

function percent(share) { // never rounded to certainty
  if (share > 0 && share < 0.0005) return "<0.1%";
  return share < 1 && share >= 0.9995 ? ">99.9%" : `${(100 * share).toFixed(1)}%`;
}

function add(parent, tag, ...children) {
  const element = parent.appendChild(document.createElement(tag));
  element.append(...children);
  return element;
}

function addShape(parent, tag, attributes) {
  const element = parent.appendChild(document.createElementNS(map.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function block(className, style) {
  const element = document.createElement("div");
  element.className = className;
  Object.assign(element.style, style);
  return element;
}

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const isShown = data.routes.map(() => true); // by the robots' switches
const view = { x: 0, y: 0, scale: 1, fitted: 1, width: 1, height: 1 }; // a point shows at (x, y) + scale * point
const onScreen = ([x, y]) => [view.x + view.scale * x, view.y + view.scale * y];
const onMap = ([x, y]) => [(x - view.x) / view.scale, (y - view.y) / view.scale];
