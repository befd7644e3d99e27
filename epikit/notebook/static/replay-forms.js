// Guesses and typed exercises with no kernel. The browser remembers what was entered.

// What a widget's script takes for its link to Python. `answer` gets each request.
function localModel(state, answer) {
  const listeners = [];
  const tell = (event, ...details) => listeners.forEach(([own, call]) => own === event && call(...details));
  return {
    get: (key) => (key === "state" ? state : null),
    on: (event, call) => listeners.push([event, call]),
    send: answer,
    offer: (download, text) => tell("msg:custom", { download, text }),
    update(changes) {
      state = { ...state, ...changes };
      tell("change:state");
    },
  };
}

// `keep` says whether the browser took the entry.
function memory(kind, name, blank) {
  const key = `epikit ${kind} ${name}`;
  const entry = { ...blank };
  try {
    const kept = JSON.parse(localStorage.getItem(key));
    for (const field in blank) if (kept[field]?.constructor === blank[field].constructor) entry[field] = kept[field];
  } catch {
    // Nothing is kept yet, or the browser keeps nothing.
  }
  const keep = (changes) => {
    Object.assign(entry, changes);
    try {
      localStorage.setItem(key, JSON.stringify(entry));
      return true;
    } catch {
      return false;
    }
  };
  return [entry, keep];
}

// Returns a function that tells the verdict, if these places of the controls show it.
function replayGuess(guess, el) {
  const { question, options } = guess;
  const [entry, keep] = memory("guess", guess.name, { choice: "", told: false });
  if (!options.includes(entry.choice)) Object.assign(entry, { choice: "", told: false });
  const said = () => ({
    choice: entry.choice,
    verdict: entry.told ? guess.verdicts[options.indexOf(entry.choice)] : "",
    held: entry.choice === guess.right,
  });
  const model = localModel({ question, options, ...said() }, ({ choice }) => {
    if (entry.told || !(choice || entry.choice)) return;
    keep(choice ? { choice } : { told: true });
    model.update(said());
  });
  guessWidget.render({ model, el });
  return (places) => guess.when.every(([i, place]) => places[i] === place) && model.send({ want: "verdict" });
}

function replayExercise({ name, versions }, el) {
  const [entry, keep] = memory("exercise", name, { variant: 0, typed: [], checked: false, written: "" });
  const version = () => versions[entry.variant % versions.length] ?? versions[0];
  const verdicts = () =>
    version().answers.map((answer, i) => {
      const verdict = judge(answer, entry.typed[i]);
      if (!version().hint) verdict.message = verdict.message.replace(/ Try the hint.$/, "");
      return verdict;
    });
  const opened = () => {
    const { task, answers } = version();
    if (entry.typed.length !== answers.length) Object.assign(entry, { typed: answers.map(() => ""), checked: false });
    const { variant, typed } = entry;
    return { task, fields: answers, variant, typed, verdicts: entry.checked ? verdicts() : [], hint: "", solution: "" };
  };
  const save = (changes) => model.update({ trouble: keep(changes) ? "" : "This browser does not keep your answers." });
  const about = {
    name,
    has_hint: Boolean(version().hint),
    has_another: versions.length > 1,
    has_solution: Boolean(version().solution),
    written: version().written ? entry.written : undefined,
    trouble: "",
  };
  const model = localModel({ ...about, ...opened() }, ({ typed, draft, written, want }) => {
    if (typed) {
      save({ typed, checked: true });
      model.update({ typed, verdicts: verdicts() });
    } else if (draft?.some((text, i) => text !== entry.typed[i])) {
      const standing = model.get("state").verdicts.map((verdict, i) => (draft[i] === entry.typed[i] ? verdict : null));
      save({ typed: draft, checked: false });
      model.update({ typed: draft, verdicts: standing });
    } else if (written !== undefined) {
      save({ written });
    } else if (want === "another") {
      save({ variant: entry.variant + 1, typed: [] });
      model.update(opened());
    } else if (want) {
      model.update({ [want]: version()[want] });
    }
  });
  exerciseWidget.render({ model, el });
}
