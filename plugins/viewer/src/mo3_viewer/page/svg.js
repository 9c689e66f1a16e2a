// A pen that writes SVG. It has just what the drawing code asks of a canvas.

class SvgPen {
  fillStyle = "#000000";
  strokeStyle = "#000000";
  lineWidth = 1;
  lineCap = "butt";
  font = "12px sans-serif";
  dashes = [];
  #path = "";
  #saved = [];
  #root = document.createElementNS("http://www.w3.org/2000/svg", "svg");

  constructor(width, height) {
    this.#set(this.#root, { width, height, viewBox: `0 0 ${width} ${height}` });
  }

  #set(shape, attributes) {
    for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
    return shape;
  }

  // Not every editor takes a colour with its opacity in it.
  #add(tag, use, colour, attributes) {
    const opacity = colour.length === 9 ? (parseInt(colour.slice(7), 16) / 255).toFixed(2) : 1;
    const shape = this.#root.appendChild(document.createElementNS(this.#root.namespaceURI, tag));
    return this.#set(shape, { fill: "none", [use]: colour.slice(0, 7), opacity, ...attributes });
  }

  #extend(command, ...numbers) {
    this.#path += command + numbers.map((x) => +x.toFixed(2)).join(" ");
  }

  save() { this.#saved.push({ ...this }); }
  restore() { Object.assign(this, this.#saved.pop()); }
  setLineDash(dashes) { this.dashes = dashes; }
  beginPath() { this.#path = ""; }
  closePath() { this.#extend("Z"); }
  moveTo(x, y) { this.#extend("M", x, y); }
  lineTo(x, y) { this.#extend("L", x, y); }
  rect(x, y, width, height) { this.#extend("M", x, y, x + width, y, x + width, y + height, x, y + height); this.closePath(); }
  fillRect(x, y, width, height) { this.#add("rect", "fill", this.fillStyle, { x, y, width, height }); }

  // A whole circle, from its right end.
  arc(x, y, radius) {
    for (const side of [-1, 1]) this.#extend("A", radius, radius, 0, 1, 1, x + side * radius, y);
  }

  fill(rule = "nonzero") {
    if (this.#path && this.fillStyle !== "transparent") this.#add("path", "fill", this.fillStyle, { d: this.#path, "fill-rule": rule });
  }

  stroke() {
    const style = { "stroke-width": this.lineWidth, "stroke-linecap": this.lineCap, "stroke-dasharray": this.dashes.join(" ") || "none" };
    if (this.#path) this.#add("path", "stroke", this.strokeStyle, { d: this.#path, ...style });
  }

  fillText(text, x, y) {
    const shape = this.#add("text", "fill", this.fillStyle, { x, y, "font-size": parseInt(this.font), "font-family": "system-ui, sans-serif" });
    shape.textContent = text.replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, " "); // XML cannot hold these.
  }

  toString() {
    return new XMLSerializer().serializeToString(this.#root);
  }
}
