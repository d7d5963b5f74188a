// Places in a recording: by the clock if its time of day is known, else from its start.

const DAY_S = 86400;
const two = (number) => String(number).padStart(2, "0");

export function clockLabel({ clock_s, duration_s }, time_s, tenths = false) {
  const total = Math.round(10 * ((clock_s ?? 0) + time_s));
  const minutes = Math.floor(total / 600);
  const hours = Math.floor(minutes / 60);
  const end = `${two(Math.floor(total / 10) % 60)}${tenths ? `.${total % 10}` : ""}`;
  if (clock_s === null) return hours ? `${hours}:${two(minutes % 60)}:${end}` : `${minutes}:${end}`;
  const day = duration_s > DAY_S ? `Day ${Math.floor(hours / 24) + 1}, ` : "";
  return `${day}${two(hours % 24)}:${two(minutes % 60)}:${end}`;
}

// The time that a label stands for, or null. By the clock, "14:32" is hours and minutes.
export function parseClock({ clock_s, duration_s }, text) {
  const match = text.trim().match(/^(?:day\s*(\d+)[,\s]+)?(\d+(?::\d+){0,2}(?:\.\d+)?)$/i);
  if (!match) return null;
  const parts = match[2].split(":").map(Number);
  while (clock_s !== null && parts.length < 3) parts.push(0);
  let time_s = parts.reduce((sum, part) => 60 * sum + part) - (clock_s ?? 0);
  if (match[1]) time_s += (match[1] - 1) * DAY_S;
  // Up to a minute early is the start, written without its seconds; earlier is after midnight.
  else if (time_s <= -60) time_s += DAY_S;
  return time_s > -60 && time_s <= duration_s ? Math.max(time_s, 0) : null;
}
