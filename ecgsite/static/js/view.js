// A page keeps its view in the URL, so that a link or a reload shows the same thing.

export function recall(name) {
  return new URLSearchParams(location.search).get(name);
}

export function remember(name, value) {
  const url = new URL(location);
  url.searchParams.set(name, value);
  history.replaceState(history.state, "", url);
  // Links marked data-keep="name" lead to the same view of something else.
  for (const link of document.querySelectorAll(`a[data-keep~="${name}"]`)) {
    const target = new URL(link.href);
    target.searchParams.set(name, value);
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
