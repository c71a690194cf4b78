// What a visitor has typed or chosen and not yet sent, and their token.
// All of it lasts as long as the tab, through reloads too, and never enters an address.

/** @type {Map<string, string>} */
const tooLarge = new Map(); // for the tab's storage. These last until a reload.

/** @param {string} name @returns {Values} */
export const draftOf = (name) =>
  JSON.parse(tooLarge.get(name) ?? sessionStorage.getItem(`draft ${name}`) ?? "{}");

/** @param {string} name @param {Values} values */
export function saveDraft(name, values) {
  tooLarge.delete(name);
  try {
    sessionStorage.setItem(`draft ${name}`, JSON.stringify(values));
  } catch {
    sessionStorage.removeItem(`draft ${name}`);
    tooLarge.set(name, JSON.stringify(values));
  }
}

export const savedToken = () => sessionStorage.getItem("token") ?? "";
/** @param {string} token */
export const saveToken = (token) => sessionStorage.setItem("token", token.trim());
