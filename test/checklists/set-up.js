import { connect } from '../support/sdk-clients.js';

export const boat = {
  details: ['boat'],
  sections: {
    Engine: ['Engine Oil', { name: 'Coolant', aliases: ['antifreeze'] }],
    Lights: ['Port Light', 'Anchor Light'],
    Deck: ['Flares', 'Winch 1', 'Winch 2', '救生衣检查', { name: 'Cast Off', after: ['Flares'] }],
  },
};

/** A client whose checklist tools all work on one run: a new one, unless `id` is given. */
export async function crewMember(here, { id, start = { template: 'boat' }, ...options } = {}) {
  const peer = await connect(here, options);
  const checklist = id ?? (await peer.json('checklist_start', start)).id;
  const call = (verb, input) => peer.call(`checklist_${verb}`, { checklist, ...input });
  const json = (verb, input) => peer.json(`checklist_${verb}`, { checklist, ...input });
  return {
    peer,
    id: checklist,
    call,
    json,
    update: (...updates) => call('update', { updates }),
    checked: async () => (await json('status')).items.filter(({ checked }) => checked).map(({ name }) => name),
    item: async (name) => (await json('status')).items.find((item) => item.name === name),
  };
}
