// Draws a report's charts, keeps their captions apart, and filters its tables.
"use strict";

const FONT = { family: "system-ui, sans-serif", size: 12 };
const GAP_PX = 3;
// Plotly's own set has a button that uploads the chart.
const CONFIG = {
  displaylogo: false,
  responsive: true,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `${FONT.size}px ${FONT.family}`;

// Moves captions the least that keeps them apart: those that would touch are centred as one group.
function spread(captions, widthPx) {
  const groups = [];
  for (const caption of captions) {
    let group = { members: [caption], width: caption.width };
    for (;;) {
      const centre = group.members.reduce((sum, member) => sum + member.px, 0) / group.members.length;
      group.left = Math.max(0, Math.min(centre - group.width / 2, widthPx - group.width));
      const last = groups.at(-1);
      if (!last || last.left + last.width <= group.left) break;
      group = { members: [...groups.pop().members, ...group.members], width: last.width + group.width };
    }
    groups.push(group);
  }
  for (const group of groups) {
    let left = group.left;
    for (const member of group.members) {
      member.shift = left + member.width / 2 - member.px;
      left += member.width;
    }
  }
  return captions;
}

// Keeps the captions that have room where they stand. Zooming in brings the others.
function thin(captions) {
  let free = -Infinity;
  return captions.filter((caption) => caption.px >= free && (free = caption.px + caption.width));
}

function annotations(row, axis, toPx, widthPx) {
  const widthOf = (item) => GAP_PX + (row.upright ? FONT.size + 2 : ruler.measureText(item.text).width + 10);
  let captions = row.items
    .filter((item) => item[axis] !== null)
    .map((item) => ({ x: item[axis], px: toPx(item[axis]), text: item.html, width: widthOf(item) }))
    .filter((caption) => caption.px >= 0 && caption.px <= widthPx)
    .sort((one, other) => one.px - other.px);
  const common = { xref: "x", yref: row.yref, y: row.y, font: FONT, borderpad: 0 };
  if (row.beside) {
    const style = { showarrow: false, xanchor: "left", xshift: 7 };
    const fits = (caption, index) => caption.px + caption.width <= (captions[index + 1]?.px ?? Infinity);
    return captions.filter(fits).map(({ x, text }) => ({ ...common, ...style, x, text }));
  }
  const neededPx = () => captions.reduce((sum, caption) => sum + caption.width, 0);
  if (neededPx() > widthPx) captions = thin(captions);
  while (neededPx() > widthPx) captions.pop();
  const style = {
    arrowhead: 0,
    arrowwidth: 0.8,
    arrowcolor: "#9aa5b1",
    ay: row.ay,
    textangle: row.upright ? -90 : 0,
    xanchor: row.upright ? "right" : "center", // the anchors turn with the text
    yanchor: row.upright ? "middle" : row.ay > 0 ? "top" : "bottom",
  };
  return spread(captions, widthPx).map(({ x, text, shift }) => ({ ...common, ...style, x, text, ax: shift }));
}

async function draw(div, figure, axis) {
  const layout = structuredClone(figure.layout);
  let data = figure.data;
  if (axis === "t") {
    const times = data.flatMap((trace) => trace.t ?? []).filter((t) => t !== null);
    const [first, last] = [Math.min, Math.max].map((pick) => times.reduce((one, other) => pick(one, other)));
    layout.xaxis.range = [first - (last - first) * 0.015, last + (last - first) * 0.015];
    layout.xaxis.title.text = "Time, s";
    data = data.filter((trace) => trace.t).map((trace) => ({ ...trace, x: trace.t }));
  }
  await Plotly.newPlot(div, data, { font: { ...FONT, size: 13 }, ...layout }, CONFIG);
  if (!figure.captions) return;
  let laidOutFor = "";
  const layOut = () => {
    const [from, to] = div.layout.xaxis.range;
    const widthPx = div.clientWidth - layout.margin.l - layout.margin.r;
    if (laidOutFor === `${from} ${to} ${widthPx}`) return;
    laidOutFor = `${from} ${to} ${widthPx}`;
    const toPx = (x) => ((x - from) / (to - from)) * widthPx;
    Plotly.relayout(div, { annotations: figure.captions.flatMap((row) => annotations(row, axis, toPx, widthPx)) });
  };
  div.on("plotly_relayout", layOut);
  layOut();
}

function drawAll() {
  const axis = document.querySelector("input[name=axis]:checked")?.value ?? "m";
  document.querySelectorAll(".chart").forEach((div, index) => draw(div, FIGURES[index], axis));
}

function filter(section) {
  const words = section.querySelector("input[type=search]").value.toLowerCase().split(/\s+/);
  const kinds = new Set([...section.querySelectorAll("input[type=checkbox]:checked")].map((box) => box.value));
  const rows = [...section.querySelectorAll("tr[data-kind]")];
  for (const row of rows) {
    const text = [...row.cells].map((cell) => cell.textContent.toLowerCase()).join(" ");
    row.hidden = !kinds.has(row.dataset.kind) || !words.every((word) => text.includes(word));
  }
  section.querySelector("output").textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length}`;
}

document.querySelector(".axis")?.addEventListener("change", drawAll);
for (const section of document.querySelectorAll("section.filtered")) {
  section.addEventListener("input", () => filter(section));
  filter(section);
}
drawAll();
