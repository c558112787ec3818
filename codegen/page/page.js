// All text goes in as text. The only markup is the report, which Python has escaped, and that stands in a sandbox.
const $ = id => document.getElementById(id);
const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));
const count = number => number.toLocaleString("en");
const filled = form => Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, value.trim()]).filter(([, value]) => value));
const python = new Python(showProgress);
let logs = [], options = {}, report = "", turn = 0;

// Tabs

const tabs = [...document.querySelectorAll("[role=tab]")];
function showTab(chosen) {
  for (const tab of tabs) {
    tab.setAttribute("aria-selected", tab === chosen);
    tab.tabIndex = tab === chosen ? 0 : -1;
    $(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
  }
}
tabs.forEach((tab, n) => {
  tab.onclick = () => showTab(tab);
  tab.onkeydown = ({key}) => {
    const other = {ArrowLeft: tabs[1 - n], ArrowRight: tabs[1 - n], Home: tabs[0], End: tabs[1]}[key];
    other?.click();
    other?.focus();
  };
});

// Taking a log

function take(files) {
  if (!files.length) return;
  logs = [...files];
  // A range of time that was for the log before might hide this one's fault.
  for (const end of ["from", "to"]) if (filled($("options"))[end] === options[end]) $("options").elements[end].value = "";
  $("search").value = "";
  showOptions();
  showPasting(false);
  showTab(tabs[0]);
  check();
}
const takeText = text => take([new File([text], "pasted.log")]);

$("choose").onclick = () => $("file").click();
$("file").onchange = ({target}) => {
  take(target.files);
  target.value = "";  // so that the same file can be chosen again
};
$("example").onclick = () => take([new File([SETTINGS.example.text], SETTINGS.example.name)]);
function showPasting(isShown) {
  $("paste").setAttribute("aria-expanded", isShown);
  $("pasting").hidden = !isShown;
  if (!isShown) return;
  $("pasted").focus();
  $("pasted").select();
}
$("paste").onclick = () => showPasting($("pasting").hidden);
$("pasting").onsubmit = event => {
  event.preventDefault();
  takeText($("pasted").value);
};
document.onpaste = event => {
  const {target, clipboardData} = event, text = clipboardData.getData("text");
  const isForBox = target === $("pasted") && text && text.length < 200_000;  // a box is slow to lay out more
  if (isForBox || target.matches?.("input") || $("check").hidden) return;
  event.preventDefault();
  text ? takeText(text) : take(clipboardData.files);
};
document.ondragover = event => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dragging");
};
document.ondragleave = ({relatedTarget}) => relatedTarget || document.body.classList.remove("dragging");
document.ondrop = event => {
  document.body.classList.remove("dragging");
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  take(event.dataTransfer.files);
};

// Checking it

async function read(files) {
  const size = files.reduce((sum, file) => sum + file.size, 0), names = new Set();
  if (size > SETTINGS.mostBytes) throw Error(`The log has ${Math.ceil(size / 1e5) / 10} MB. ${SETTINGS.tooLarge}`);
  return Promise.all(files.map(async file => {
    let name = file.name;
    for (let n = 2; names.has(name); n++) name = `(${n}) ${file.name}`;
    names.add(name);
    return {name, bytes: await file.arrayBuffer().catch(() => {
      throw Error(`${file.name} cannot be read. If it has changed, choose it again; if it is a folder, zip it or choose its files.`);
    })};
  }));
}

// Shows one of "working", "problem" and "result", or none.
function show(state) {
  for (const id of ["working", "problem", "result"]) $(id).hidden = id !== state;
  $("check").classList.toggle("has-log", Boolean(state));
  $("again").hidden = !logs.length;
  if (!state || $("check").hidden || (state !== "working" && document.activeElement.matches("input, select, textarea"))) return;
  $(state).focus({preventScroll: true});
  (state === "result" ? $("answer") : $(state)).scrollIntoView({block: "nearest"});
}

function stop(...requests) {
  python.cancel(...requests);
  $("report").replaceChildren();
  return ++turn;
}

async function check() {
  const mine = stop("check");
  options = filled($("options"));
  $("log-name").textContent = $("working-name").textContent = logs[0].name + (logs.length > 1 ? ` and ${logs.length - 1} more` : "");
  showProgress(null);
  show("working");
  const result = await read(logs).then(
    files => mine === turn && python.ask("check", {names: files.map(file => file.name), options}, files),
    error => ({error: error.message}));
  if (mine !== turn) return;
  if (result.error) {
    $("message").replaceChildren();
    for (const textContent of result.error.split("\n")) add($("message"), "p", {textContent});
    $("no-extras").hidden = !result.error.includes("needs the extra");
    return show("problem");
  }
  [$("state").textContent, $("conclusion").textContent] = result.answer;
  $("answer").className = `card ${result.level}`;
  report = result.report;
  const frame = Object.assign(document.createElement("iframe"), {title: "Findings and plots", sandbox: "allow-scripts"});
  frame.srcdoc = report.replace("</head>", `${$("in-report").innerHTML}</head>`);
  $("report").append(frame);
  $("rows").replaceChildren();
  show("result");
  showFrames(1);
}

function showProgress(progress) {
  const isReading = progress && progress.share < 1;
  isReading ? $("bar").value = progress.share : $("bar").removeAttribute("value");
  $("step").textContent = isReading ? `Reading: ${count(progress.frames)} frames so far`
    : progress ? "Judging and plotting" : python.isReady ? "Opening" : "Starting up, which takes some seconds";
}

$("cancel").onclick = () => {
  stop("check", "frames");
  show(null);
  $("choose").focus();
};
$("options").onsubmit = event => {
  event.preventDefault();
  if (logs.length) check();
};
function showOptions() {
  $("chosen").textContent = Object.entries(filled($("options"))).map(option => option.join(" ")).join(", ");
}
$("options").oninput = showOptions;
$("save").onclick = () => {
  const href = URL.createObjectURL(new Blob([report], {type: "text/html"}));
  Object.assign(document.createElement("a"), {href, download: `${logs[0].name.replace(/\.\w+$/, "")}-report.html`}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
};
onmessage = ({source, data}) => {
  const frame = $("report").firstChild;
  if (source !== frame?.contentWindow) return;
  if (Array.isArray(data)) take(data);
  else frame.style.height = `${Number(data)}px`;
};

// The frames

async function showFrames(page) {
  $("found").textContent = "Searching";
  const result = await python.ask("frames", {search: $("search").value, page: Math.trunc(page) || 1});
  if (!result) return;
  $("rows").replaceChildren();
  if (result.error) return $("found").textContent = result.error;
  for (const cells of result.rows) {
    const row = add($("rows"), "tr"), lines = cells.pop().split("\n");
    for (const textContent of cells) add(row, "td", {textContent});
    const values = add(row, "td");
    for (const line of lines) {
      const [name, ...value] = line.split("  ");
      add(add(values, "div", {textContent: `${name} `, className: line.includes(" <<<") ? "alarm" : ""}), "b", {textContent: value.join("  ")});
    }
  }
  $("rows").closest(".scrolls").scrollTop = 0;
  $("found").textContent = `${result.found < result.total ? `${count(result.found)} of ` : ""}${count(result.total)} frame${result.total === 1 ? "" : "s"}`;
  Object.assign($("page"), {value: result.page, max: result.pages});
  $("pages").textContent = count(result.pages);
  $("previous").ariaDisabled = result.page === 1;
  $("next").ariaDisabled = result.page === result.pages;
}
$("search").oninput = () => showFrames(1);
$("page").onchange = () => showFrames($("page").valueAsNumber);
$("previous").onclick = () => showFrames($("page").valueAsNumber - 1);
$("next").onclick = () => showFrames($("page").valueAsNumber + 1);

// The guide

$("devices").onsubmit = async event => {
  event.preventDefault();
  const names = filled($("devices")), advice = $("advice");
  advice.replaceChildren();
  if (!Object.keys(names).length) return $("guide-status").textContent = "Name a battery, an inverter or a code.";
  $("guide-status").textContent = !python.isReady ? "Starting up, which takes some seconds" : $("working").hidden ? "Looking it up" : "Waiting until the log is checked";
  const result = await python.ask("guide", names);
  if (!result) return;
  $("guide-status").textContent = result.error ?? "";
  if (result.error) return;
  if (result.share_no_dialect) add(advice, "p", {className: "card error", textContent: "These two share no dialect that we know of."});
  for (const [title, parts] of Object.entries(result.sections)) {
    const section = add(advice, "section", {className: title === "Hazards" ? "card warning" : "card"});
    add(section, "h2", {textContent: title});
    for (const part of parts) part.wires ? drawCable(section, part) : addStatement(section, ...part);
  }
  advice.focus({preventScroll: true});
};

function addStatement(section, text, points) {
  add(section, "p", {textContent: text});
  const list = points.length && add(section, "ul");
  for (const textContent of points) add(list, "li", {textContent});
}

function drawCable(section, {ends, wires}) {
  const table = add(section, "table", {className: "cable"}), head = add(table, "tr");
  for (const textContent of [ends[0], "Wire", ends[1]]) add(head, "th", {textContent});
  for (const [use, left, right] of wires) {
    const row = add(table, "tr");
    for (const textContent of [`pin ${left}`, use, `pin ${right}`]) add(row, "td", {textContent});
  }
}

document.addEventListener("DOMContentLoaded", () => python.start());
