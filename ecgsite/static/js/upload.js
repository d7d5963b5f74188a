// The drop zone. Files may be dropped anywhere on the page, since a near miss would open them.

const form = document.querySelector(".drop-zone");
const input = form.elements.files;
const bar = form.querySelector("progress");
const notice = form.querySelector(".notice");

function fail(sentence) {
  notice.textContent = sentence;
  notice.hidden = false;
  bar.hidden = true;
  input.value = "";
}

function send(files) {
  if (!files.length || !bar.hidden) return;
  const body = new FormData();
  body.set("csrfmiddlewaretoken", form.elements.csrfmiddlewaretoken.value);
  for (const file of files) body.append("files", file);

  const request = new XMLHttpRequest();
  request.open("POST", form.action);
  request.setRequestHeader("Accept", "application/json");
  request.responseType = "json";
  request.upload.onprogress = (event) => (bar.value = event.loaded / event.total);
  request.onerror = () => fail("The files could not be sent; check the connection and try again.");
  request.onload = () => {
    if (request.response?.url) location.assign(request.response.url);
    else fail(request.response?.error ?? "The upload was refused; reload the page and try again.");
  };
  notice.hidden = true;
  bar.hidden = false;
  request.send(body);
}

input.addEventListener("change", () => send([...input.files]));
document.addEventListener("dragover", (event) => {
  event.preventDefault();
  form.classList.add("over");
});
document.addEventListener("dragleave", () => form.classList.remove("over"));
document.addEventListener("drop", (event) => {
  event.preventDefault();
  form.classList.remove("over");
  send([...event.dataTransfer.files]);
});
