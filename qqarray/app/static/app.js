// Sends each control's edit to the server, and shows the sections that come back.

import { patchChildren } from "./patch.js";

const typedIn = new WeakSet(); // controls with text that has not been sent
const sentAs = new WeakMap(); // each control's last edit
let sent = 0;
let answered = 0;
let transfers = 0;
let whenAnswered = [];

const page = () => Shiny.shinyapp.config.sessionId;

function showBusy() {
  const isBusy = answered < sent || transfers > 0;
  document.documentElement.classList.toggle("shiny-busy", isBusy);
  document.body.ariaBusy = isBusy;
  if (!isBusy) document.getElementById("progress").textContent = "Working";
}

function send(action, name = "", value = "") {
  Shiny.setInputValue("edit", { action, name, value, serial: ++sent }, { priority: "event" });
  showBusy();
  return sent;
}

const allAnswered = () => new Promise((done) => (answered < sent ? whenAnswered.push(done) : done()));

async function transfer(work) {
  transfers++;
  showBusy();
  try {
    await work();
  } finally {
    transfers--;
    showBusy();
  }
}

const upload = (purpose, files) =>
  transfer(async () => {
    await allAnswered();
    // New results start a new study, so a study file that comes with them goes last.
    for (const file of [...files].sort((a, b) => a.name.endsWith(".toml") - b.name.endsWith(".toml"))) {
      const address = `upload/${page()}/${purpose}?name=${encodeURIComponent(file.name)}`;
      // The server keeps the reason for a refusal, and shows it next.
      await fetch(address, { method: "POST", body: file }).catch(() => {});
    }
    send("show");
  });

const download = (what, name) =>
  transfer(async () => {
    await allAnswered();
    const response = await fetch(`download/${page()}/${what}`).catch(() => null);
    if (!response?.ok) return;
    const link = Object.assign(document.createElement("a"), { download: name });
    link.href = URL.createObjectURL(await response.blob());
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });

// The chosen row is brought into the table's own window, and the page stays where it is.
function showChosenRow() {
  const row = document.querySelector("#table tr.chosen");
  if (!row) return;
  const box = row.closest("#table");
  const [inner, outer] = [row.getBoundingClientRect(), box.getBoundingClientRect()];
  if (inner.top < outer.top + inner.height || inner.bottom > outer.bottom) {
    box.scrollTop += inner.top - outer.top - box.clientHeight / 2;
  }
}

const chosenRow = () => document.querySelector("#table tr.chosen")?.dataset.row;

Shiny.addCustomMessageHandler("sections", ({ sections, serial }) => {
  answered = Number(serial);
  const before = chosenRow();
  const isInUse = (control) => typedIn.has(control) || sentAs.get(control) > answered;
  for (const [name, html] of Object.entries(sections)) {
    const wanted = Object.assign(document.createElement("template"), { innerHTML: html });
    patchChildren(document.getElementById(name), wanted.content, isInUse);
  }
  if (chosenRow() !== before) showChosenRow();
  if (answered >= sent) whenAnswered.splice(0).forEach((done) => done());
  showBusy();
});
Shiny.addCustomMessageHandler("progress", ({ text }) => (document.getElementById("progress").textContent = text));

// A tab keeps its storage through a reload, and the server then hands it its study back.
Shiny.initializedPromise.then(() => {
  send("resume", "", sessionStorage.getItem("page") ?? "");
  sessionStorage.setItem("page", page());
});
$(document).on("shiny:idle", () => setTimeout(showBusy));
$(document).on("shiny:disconnected", () => (document.getElementById("offline").hidden = false));
addEventListener("beforeunload", () => document.activeElement?.blur()); // which sends what was typed

document.addEventListener("input", ({ target }) => typedIn.add(target));
document.addEventListener("focusout", ({ target }) => typedIn.delete(target));
document.addEventListener("change", ({ target }) => {
  const { action, name } = target.dataset;
  typedIn.delete(target);
  if (target.type === "file" && target.files.length) {
    upload(name, target.files).then(() => (target.value = ""));
  } else if (action === "add") {
    if (target.value.trim()) send(action, name, target.value.trim());
    target.value = "";
  } else if (action) {
    const value = target.type === "checkbox" ? (target.checked ? "true" : "") : target.value;
    sentAs.set(target, send(action, name, value));
  }
});

document.addEventListener("click", async ({ target }) => {
  const button = target.closest("button") ?? target.closest("#table tr")?.querySelector("button");
  if (!button) return;
  const { action, name, download: what, file } = button.dataset;
  if (what) return download(what, file);
  if (action === "restart" && !confirm("Forget this study, and start again?")) return;
  send(action, name, button.value);
  if (name === "reveal") {
    await allAnswered();
    showChosenRow();
    document.getElementById("results").scrollIntoView();
  }
});

document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  const { files } = event.dataTransfer;
  if (!files.length) return;
  event.preventDefault();
  upload(event.target.closest("[data-purpose]")?.dataset.purpose ?? "data", files);
});
