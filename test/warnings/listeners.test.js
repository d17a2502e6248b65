import { drainDebounce, onDebounceWarning } from "graphql-debounce-directive";
import { appOf, outcome, payApp, schemaOf } from "../support/app.js";
import { afterTest, warnings } from "../support/cleanup.js";
import { local } from "../support/stores.js";

function listen(listener = jest.fn()) {
  const remove = onDebounceWarning(listener);
  afterTest(remove);
  return { remove, heard: () => listener.mock.calls.map(([warning]) => warning) };
}
const payAsGuest = async () => outcome(await payApp("", () => "paid", local()).pay({ user: null }));
const NO_USER = {
  code: "DEBOUNCE_W_NO_USER",
  field: "Mutation.pay",
  message: expect.stringMatching(/^@debounce on Mutation\.pay: a call has no user/),
};

test("with no listener, a warning is a process warning that has its code", async () => {
  await payAsGuest();
  expect(process.emitWarning).toHaveBeenLastCalledWith(
    NO_USER.message,
    "DebounceWarning",
    NO_USER.code,
  );
});

test("each listener hears of a warning by the end of the call, and the process does not", async () => {
  const [first, second] = [listen(), listen()];
  await payAsGuest();
  expect(first.heard()).toEqual([NO_USER]);
  expect(second.heard()).toEqual([NO_USER]);
  expect(warnings).toEqual([]);
});

test("a warning about no one field comes at once, and names none", () => {
  const { heard } = listen();
  appOf(schemaOf(""));
  expect(heard()).toStrictEqual([
    { code: "DEBOUNCE_W_NOTHING_GUARDED", message: expect.stringMatching(/^Nothing is guarded/) },
  ]);
});

test("once the last listener is removed, the process hears again", async () => {
  const listener = jest.fn();
  const [first, second] = [listen(listener), listen(listener)];
  first.remove();
  first.remove();
  await payAsGuest();
  second.remove();
  await payAsGuest();
  expect(listener).toHaveBeenCalledTimes(1);
  expect(warnings).toEqual([NO_USER.message]);
});

test.each([
  ["throws", () => JSON.parse("")],
  ["rejects", () => Promise.reject(new Error("broke"))],
  ["changes the warning and throws", (warning) => Object.assign(warning, { message: "" }).log()],
])("a listener that %s affects nothing, and the warning is emitted once", async (_what, broken) => {
  listen(broken);
  listen(broken);
  const { heard } = listen();
  expect(await payAsGuest()).toBe("paid");
  await drainDebounce();
  expect(heard()).toEqual([NO_USER]);
  expect(warnings).toEqual([NO_USER.message]);
});

test("a listener that is added during a warning hears only of later ones", async () => {
  let added;
  listen(() => (added ??= listen()));
  await payAsGuest();
  expect(added.heard()).toEqual([]);
  await payAsGuest();
  expect(added.heard()).toEqual([NO_USER]);
});

test("a listener that is no function is refused", () => {
  expect(() => onDebounceWarning(console)).toThrow("needs a function, but got an object");
});

test.each(["logger", "log", "onWarning", "warnings", "silent"])(
  "the option %s points to onDebounceWarning",
  (name) => {
    expect(() => payApp("", () => 1, { [name]: true })).toThrow(
      new RegExp(`there is no option "${name}".* call onDebounceWarning`),
    );
  },
);

test("an unknown option of another kind does not", () => {
  expect(() => payApp("", () => 1, { timeout: 5 })).toThrow(
    /no option "timeout".*directiveName\.$/,
  );
});
