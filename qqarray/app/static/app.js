// Sends each control's edit to the server, and keeps the user's place when a section is redrawn.

function send(action, name = "", value = "") {
  document.documentElement.classList.add("shiny-busy");
  Shiny.setInputValue("edit", { action, name, value }, { priority: "event" });
}

async function upload(slot, file) {
  const address = `upload/${Shiny.shinyapp.config.sessionId}/${slot}`;
  document.documentElement.classList.add("shiny-busy");
  // The server keeps the reason for a refusal, and shows it next.
  await fetch(`${address}?name=${encodeURIComponent(file.name)}`, { method: "POST", body: file }).catch(() => {});
  send("show");
}

$(document).on("shiny:sessioninitialized", () => send("show"));

document.addEventListener("change", ({ target }) => {
  const { action, name } = target.dataset;
  if (target.type === "file" && target.files.length) {
    upload(name, target.files[0]).then(() => (target.value = ""));
  } else if (target.type === "checkbox") {
    send(action, name, target.checked ? "true" : "");
  } else if (action === "add") {
    if (target.value.trim()) send(action, name, target.value.trim());
    target.value = "";
  } else if (action) {
    send(action, name, target.value);
  }
});

document.addEventListener("click", (event) => {
  const link = event.target.closest(".shiny-download-link");
  if (link && document.documentElement.classList.contains("shiny-busy")) {
    // A download waits for the edit that was just made.
    event.preventDefault();
    $(document).one("shiny:idle", () => setTimeout(() => link.click()));
  }
  const button = event.target.closest("button[data-action]") ?? event.target.closest("#table tr")?.querySelector("button");
  if (button) send(button.dataset.action, button.dataset.name, button.value);
});

document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  event.preventDefault();
  const [file] = event.dataTransfer.files;
  if (file) upload(event.target.closest("[data-slot]")?.dataset.slot ?? "data", file);
});

function keyOf(control) {
  const { action, name } = control.dataset;
  return JSON.stringify([control.tagName, action, name, control.tagName === "BUTTON" && control.value]);
}

// What is being typed must outlast a redraw that an earlier edit caused.
let typing = null;
document.addEventListener("input", ({ target }) => (typing = target));
document.addEventListener("change", () => (typing = null));

$(document).on("shiny:value", ({ target: section }) => {
  const focused = section.contains(document.activeElement) ? document.activeElement : null;
  const scrolls = [...section.querySelectorAll(".scroll")].map((box) => [box.scrollLeft, box.scrollTop]);
  const wasOpen = section.querySelector("details")?.open;
  const observer = new MutationObserver(() => {
    if (!section.childElementCount) return;
    observer.disconnect();
    if (wasOpen) section.querySelector("details")?.setAttribute("open", "");
    section.querySelectorAll(".scroll").forEach((box, place) => box.scrollTo(...(scrolls[place] ?? [0, 0])));
    if (!focused) return;
    const controls = [...section.querySelectorAll("button, input, select, textarea, summary")];
    const successor = controls.find((each) => keyOf(each) === keyOf(focused)) ?? controls[0];
    successor?.focus({ preventScroll: true });
    if (successor && typing === focused) {
      successor.select();
      document.execCommand("insertText", false, focused.value); // as typing, so that it is sent on leaving
    }
  });
  observer.observe(section, { childList: true });
});
