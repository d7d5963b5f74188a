// Data that the server put in the page with `json_script`; null if it put none under that id.

export const embedded = (id) => JSON.parse(document.getElementById(id)?.textContent ?? "null");
