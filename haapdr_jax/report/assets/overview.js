// The overview of a batch, an evaluation or a sweep.
const PALETTE = [BLUE, ORANGE, GREEN, PINK, SKY, RED, INK], DASHES = ["", "7 4", "2 3", "9 3 2 3"];
const TOTALS = ["recordings", "failed", "no_truth", "steps", "distance_m", "duration_s"];
const HEADLINES = ["position_m", "position_p75_m", "within_95_pct", "floor_pct", "steps_pct", "distance_pct", "attitude_deg", "activity_pct"];
const dashOf = (i) => DASHES[Math.floor(i / PALETTE.length) % DASHES.length];
const lineOf = (i) => ({
  color: PALETTE[i % PALETTE.length], width: 2.2,
  dash: dashOf(i) ? dashOf(i).split(" ").map((px) => `${px}px`).join(",") : "solid",
});
const settingsText = (row, without) =>
  data.swept.map((key, i) => `${key}=${row.settings[i]}`).filter((_, i) => i !== without).join(" ");
const jobText = (row) => settingsText(row) || row.name;

function chartCard(title, about, ...controls) {
  const node = element("div", { className: "chart" });
  byId("charts").append(element("section", { className: "card" },
    element("div", { className: "bar" }, element("h2", {}, title)), element("p", { className: "quiet" }, about),
    node, element("div", { className: "choice" }, ...controls)));
  return node;
}

function curveCard(chart) {
  const [first] = chart.lines, banded = data.noun !== "job" && first.count?.some((count) => count > 1);
  const node = chartCard(chart.title, chart.about + (banded ? " The band holds the middle half." : ""));
  const traces = chart.lines.map(({ x, y, count, row }) => ({
    x, y, mode: "lines", line: { ...lineOf(row ?? 0), shape: chart.shape }, hoverinfo: "x+y+text",
    text: x.map((_, i) => [row !== undefined && plain(jobText(data.rows[row])), count && counted(count[i], "recording")]
      .filter(Boolean).join("<br>")),
  }));
  if (banded) {
    const edge = { x: first.x, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
    traces.unshift({ ...edge, y: first.low }, { ...edge, y: first.high, fill: "tonexty", fillcolor: "rgba(0,114,178,0.14)" });
  }
  const [xaxis, yaxis] = [chart.x_title, chart.y_title].map((title) => axis(title, { rangemode: "tozero" }));
  return () => draw(node, traces, { xaxis, yaxis, hovermode: "closest" });
}

// A figure against a swept value, with a line for each combination of the other swept values.
function sweptCard() {
  const menu = (id, ariaLabel, labels) =>
    element("select", { id, ariaLabel }, ...labels.map((label, value) => element("option", { value }, label)));
  const figure = menu("figure", "Figure", data.columns.map(withUnit)), key = menu("key", "Swept key", data.swept);
  const keys = data.columns.map((column) => column.key);
  figure.value = Math.max(keys.indexOf([...HEADLINES, "distance_m"].find((each) => keys.includes(each))), 0);
  key.hidden = data.swept.length < 2;
  const node = chartCard("Figure against the swept value", "A point for each job.", figure, key);
  node.id = "swept";
  const redraw = () => {
    const k = Number(key.value), column = Number(figure.value), groups = new Map();
    const numeric = data.rows.every((row) => typeof asNumber(row.settings[k]) === "number");
    const at = (row) => (numeric ? Number(row.settings[k]) : plain(row.settings[k]));
    for (const row of numeric ? [...data.rows].sort((a, b) => at(a) - at(b)) : data.rows) {
      groups.set(settingsText(row, k), [...(groups.get(settingsText(row, k)) ?? []), row]);
    }
    const traces = [...groups.values()].map((rows) => ({
      x: rows.map(at), y: rows.map((row) => row.values[column]), text: rows.map((row) => plain(jobText(row))),
      hoverinfo: "y+text", mode: numeric || groups.size > 1 ? "lines+markers" : "markers", line: { color: "#b4bcc4", width: 1.5 },
      marker: { size: 11, color: rows.map((row) => lineOf(data.rows.indexOf(row)).color) },
    }));
    const [low, high] = numeric ? extent(data.rows.map(at)) : [0, 0];
    const type = !numeric ? "category" : low > 0 && high >= 100 * low ? "log" : "linear";
    return draw(node, traces, { xaxis: axis(data.swept[k], { type }), yaxis: axis(withUnit(data.columns[column])), hovermode: "closest" });
  };
  figure.onchange = key.onchange = redraw;
  return redraw;
}

function showTrouble() {
  const failed = data.rows.filter((row) => row.failure).length;
  const warned = data.rows.filter((row) => !row.failure && row.warnings.length).length;
  const some = (count) => `${fixed(count)} of ${counted(data.rows.length, data.noun)}`;
  showWarnings("Needs a look", [
    failed && `${some(failed)} failed. The table says why.`,
    warned && `${some(warned)} ${warned === 1 ? "has" : "have"} warnings. The table lists them.`,
  ].filter(Boolean));
}

async function start() {
  byId("about").textContent = data.about;
  showTrouble();
  const among = (keys) => keys.flatMap((key) => data.figures.filter((figure) => figure.key === key));
  const tiles = [...among(TOTALS).filter(({ value }) => value), ...among(HEADLINES).slice(0, 3)];
  fillList("tiles", tiles.map((figure) => [figure.label, figureText(figure)]));
  showScores(data.figures.filter(({ key }) => !TOTALS.includes(key)));
  if (data.noun === "job") {
    byId("legend").hidden = false;
    byId("legend").append(...data.rows.map((row, i) => legendItem(jobText(row), "M1 7h18",
      { stroke: lineOf(i).color, "stroke-width": 3, "stroke-dasharray": dashOf(i) })));
  }
  if (data.rows.every((row) => !row.link) && data.rows.some((row) => !row.failure)) {
    showNotes(["Run with report=true to get a report for each recording, linked from the table."]);
  }
  showTable();
  // Every card is laid out before the first chart measures its own.
  const drawings = [...(data.swept.length && data.columns.length ? [sweptCard()] : []), ...data.charts.map(curveCard)];
  await Promise.all(drawings.map((drawing) => drawing()));
  ready();
}

start();
