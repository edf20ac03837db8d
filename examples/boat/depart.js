// Two clients, each with a Trunkline of its own, share one departure list.
import { connect } from '../connect.js';

const config = `${import.meta.dirname}/trunkline.yaml`;
const helm = await connect(config);
const deck = await connect(config);

const { id: checklist } = await helm.call('checklist_start', { template: 'departure', details: { boat: 'Petrel' } });
await helm.call('checklist_join', { checklist, name: 'Skipper' });
await deck.call('checklist_join', { checklist, name: 'First Mate' });

await helm.call('checklist_update', {
  checklist,
  updates: [
    { item: 'oil', checked: true },
    { item: 'diesel', checked: true, value: '180 l' },
    { section: 'safety', assignee: 'mate' },
  ],
});
await deck.call('checklist_update', {
  checklist,
  updates: [
    { mine: true, checked: true },
    { section: 'lights', checked: true },
  ],
});

console.log((await helm.call('checklist_report', { checklist })).report);
await Promise.all([helm.close(), deck.close()]);
