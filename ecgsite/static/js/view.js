// A page keeps its view in the URL, so that a link or a reload shows the same thing.

export function recall(name) {
  return new URLSearchParams(location.search).get(name);
}

function put(url, name, value) {
  if (value === null) url.searchParams.delete(name);
  else url.searchParams.set(name, value);
}

function rewrite(how, url) {
  try {
    history[how](history.state, "", url);
  } catch {
    // Safari limits how often this is done, and some viewers forbid it in a downloaded file.
  }
}

// Before a jump: Back will return to the present view, at the present place on the page.
export const leaveTrail = () => rewrite("pushState", location.href);

export function recallNumber(name) {
  const value = Number.parseFloat(recall(name));
  return Number.isFinite(value) ? value : null;
}

// A value of null takes the name out.
export function remember(name, value) {
  const url = new URL(location);
  put(url, name, value);
  rewrite("replaceState", url);
  // Links marked data-keep="name" lead to the same view of something else.
  for (const link of document.querySelectorAll(`a[data-keep~="${name}"]`)) {
    const target = new URL(link.href);
    put(target, name, value);
    link.href = target;
  }
}

// Wire a group of buttons with values to one name in the URL. The first is the default.
export function switcher(group, name, onChange) {
  const buttons = [...group.querySelectorAll("button")];
  const press = (chosen) => {
    for (const button of buttons) button.setAttribute("aria-pressed", button === chosen);
    return chosen.value;
  };
  for (const button of buttons) {
    button.addEventListener("click", () => {
      remember(name, button.value);
      onChange(press(button));
    });
  }
  return press(buttons.find((button) => button.value === recall(name)) ?? buttons[0]);
}
