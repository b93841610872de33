// Conveniences only: the page is complete without scripts.
const map = document.querySelector("#map svg");
const routeOf = (event) => event.target.closest("[data-route]")?.dataset.route;

document.addEventListener("pointerover", (event) => {
  const route = routeOf(event);
  map?.classList.toggle("focused", route !== undefined);
  for (const part of document.querySelectorAll(".chosen")) part.classList.remove("chosen");
  for (const part of document.querySelectorAll(`[data-route="${route}"]`)) part.classList.add("chosen");
});

document.addEventListener("click", (event) => {
  const list = document.getElementById(`route-${routeOf(event)}`);
  if (list) {
    list.open = true;
    location.hash = list.id;
  }
});

// A folded list would print as its heading alone.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const list of folded) list.open = true;
});
addEventListener("afterprint", () => {
  for (const list of folded) list.open = false;
});
