// Runs Python away from the page, which so stays responsive. The first message has the embedded files; the rest are requests.
const PACKAGES = "/packages", LOGS = "/logs";

async function unpack(base64) {
  const bytes = Uint8Array.fromBase64?.(base64) ?? Uint8Array.from(atob(base64), letter => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).arrayBuffer();
}

async function start(parts) {
  const text = async name => new TextDecoder().decode(await unpack(parts[name]));
  const load = async name => import(`data:text/javascript,${encodeURIComponent(await text(name))}%0A//%23 sourceURL=${name}`);
  // Pyodide fetches its files by name. They are all here.
  self.fetch = async url => new Response(await unpack(parts[String(url).split("/").pop()]), {headers: {"Content-Type": "application/wasm"}});
  const pyodide = await (await load("pyodide.mjs")).loadPyodide({
    indexURL: "file:///embedded/",
    createPyodideModule: (await load("pyodide.asm.mjs")).default,
    lockFileContents: await text("pyodide-lock.json"),
    env: {PYTHONDONTWRITEBYTECODE: "1"},
  });
  pyodide.unpackArchive(await unpack(parts["packages.zip"]), "zip", {extractDir: PACKAGES});
  pyodide.pyimport("sys").path.append(PACKAGES);
  const plotly = pyodide.FS.readFile(`${PACKAGES}/plotly.js`, {encoding: "utf8"});
  const progress = (share, frames) => postMessage({progress: {share, frames}});
  pyodide.FS.mkdir(LOGS);
  pyodide.FS.chdir(LOGS);
  return {FS: pyodide.FS, requests: pyodide.pyimport("codegen.page.in_browser.requests").Requests(plotly, progress)};
}

function answer({FS, requests}, {name, given, files}) {
  for (const file of files) FS.writeFile(file.name, new Uint8Array(file.bytes));
  try {
    return JSON.parse(requests.answer(name, JSON.stringify(given)));
  } finally {
    for (const file of files) FS.unlink(file.name);
  }
}

let python;
onmessage = async ({data}) => {
  try {
    if (data.parts) python = await start(data.parts);
    postMessage(data.parts ? {ready: true} : {answer: answer(python, data)});
  } catch (error) {
    postMessage({failure: String(error.message ?? error)});
  }
};
