// Making elements. Labels only ever enter the page as text.

export const byId = (id) => document.getElementById(id);

export function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export const clock = (seconds) => element("time", new Date(seconds * 1000).toLocaleTimeString([], { hour12: false }));

// Steps of the golden angle keep neighbours apart, however many labels there are.
export const colourOf = (slot) => `hsl(${(160 + slot * 137.5) % 360} 80% 64%)`;

export function setSlider(slider, value) {
  if (!slider.matches(":active")) slider.value = value;
}
