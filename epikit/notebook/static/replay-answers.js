// Judges a typed answer as answers.py does, rule for rule.

const NUMBER = /^[-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:e[-+]?\d{1,2})?$/;
const THOUSANDS = /^[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?$/;

function spellings(text) {
  const found = [text, text.replaceAll(",", ".")];
  const swapped = text.replace(/[,.]/g, (mark) => (mark === "," ? "." : ","));
  if (THOUSANDS.test(text)) found.push(text.replaceAll(",", ""));
  if (text.includes(",") && THOUSANDS.test(swapped)) found.push(swapped.replaceAll(",", ""));
  return [...new Set(found)].filter((one) => NUMBER.test(one));
}

// Every number that the text may mean, with how far rounding may have moved it.
function parseNumber(typed) {
  const text = typed.toLowerCase().replace(/\s/g, "").replace(/[−–]/g, "-");
  const slash = text.indexOf("/");
  if (slash >= 0) {
    const [tops, bottoms] = [text.slice(0, slash), text.slice(slash + 1)].map(spellings);
    const pairs = tops.map((top, i) => [Number(top), Number(bottoms[i] ?? 0)]);
    return pairs.filter(([, b]) => b).map(([a, b]) => ({ value: a / b, slack: 0, digits: 15 }));
  }
  return spellings(text).map((one) => {
    const [, units, decimals = "", power = 0] = one.match(/^[-+]?(\d*)\.?(\d*)(?:e(.+))?$/);
    let digits = (units + decimals).replace(/^0+(?=\d)/, "");
    let exponent = power - decimals.length;
    if (exponent === 0 && digits !== "0") {
      exponent = digits.match(/0*$/)[0].length;
      digits = digits.slice(0, digits.length - exponent);
    }
    return { value: Number(one), slack: 0.5 * 10 ** exponent, digits: digits.length };
  });
}

function readingsOf(text, unit) {
  const without = (whole, end) => (end && whole.endsWith(end) ? whole.slice(0, -end.length) : whole);
  const times = (factor) => (n) => ({ ...n, value: n.value * factor, slack: n.slack * factor });
  const numbers = parseNumber(without((unit === "%" ? text : without(text, unit)).trimEnd(), "%"));
  if (text.endsWith("%")) return unit === "%" ? numbers : numbers.map(times(0.01));
  return [...numbers, ...numbers.filter((n) => unit === "%" && Math.abs(n.value) <= 1).map(times(100))];
}

function judge(answer, typed) {
  const { value, unit, whole, mistakes } = answer;
  const [right, wrong] = [{ right: true, message: "Right." }, (message) => ({ right: false, message })];
  const text = typed.trim();
  if (!text) return wrong("Not answered yet.");
  if (answer.options.length) {
    const same = (option) => option.toLowerCase() === text.toLowerCase();
    if (same(value)) return right;
    return wrong(mistakes.find(([option]) => same(option))?.[1] ?? "Not that one. Try the hint.");
  }
  const readings = readingsOf(text, unit);
  if (!readings.length) return wrong("Type a single number, such as 12.5.");
  const near = (exact) => {
    const allowed = answer.tolerance ?? (whole ? 0 : 0.005 * Math.abs(exact));
    return readings.some((n) => Math.abs(n.value - exact) <= allowed + 1e-12);
  };
  const rounded = (exact, digits = 2) =>
    !whole && readings.some((n) => n.digits >= digits && Math.abs(n.value - exact) <= n.slack * (1 + 1e-9));
  const given = (exact) => near(exact) || rounded(exact);

  const slip = mistakes.find(([mistake]) => given(mistake));
  if (near(value) || (rounded(value) && !slip)) return right;
  if (rounded(value, 1)) return wrong("That may be right: give another digit or two.");
  if (slip) return wrong(slip[1]);
  const power = [1, 2, 3, 4, 5, 6, -6, -5, -4, -3, -2, -1].find((p) => value && given(value * 10 ** p));
  if (power) {
    const size = `${(10 ** Math.abs(power)).toLocaleString("en")} times too ${power > 0 ? "large" : "small"}`;
    const wanted = unit && ` The answer is wanted in this unit: ${unit}.`;
    return wrong(`The digits are right, but the number is ${size}.${wanted}`);
  }
  if (given(-value)) return wrong("The size is right, but not the sign. Which way round is it?");
  return wrong("Not yet. Try the hint.");
}
