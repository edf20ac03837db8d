import { acceptableId } from '../backends/tool-history.js';
import { stringOf, type Json } from './original.js';

type Rename = (holder: Json, member: string) => Json;

/** Replaces the ids that a backend would refuse, as `withAcceptableIds` does. Each gives the same object if its id can stay. */
export function idRenamer(form: RegExp | undefined): { inCall: Rename; inResult: Rename } {
  const uses = new Map<string, number>();
  const inResult: Rename = (holder, member) => {
    const id = stringOf(holder[member]);
    const use = uses.get(id) ?? 1;
    return !form || (use === 1 && form.test(id)) ? holder : { ...holder, [member]: acceptableId(`${use} ${id}`) };
  };
  const inCall: Rename = (holder, member) => {
    const id = stringOf(holder[member]);
    uses.set(id, (uses.get(id) ?? 0) + 1);
    return inResult(holder, member);
  };
  return { inCall, inResult };
}
