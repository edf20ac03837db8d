import type { Gateway } from '../gateway/gateway.js';
import type { ListFamily } from '../protocol/revisions.js';
import type { Bus } from '../store/bus/bus.js';

const TOPIC = 'lists';
/** A server that all nodes share tells each of them within this long, and its clients need hear only once. */
const ECHO = 250;

/** A client listens at one node, and its call may change the lists of a server's process on another. */
export async function shareListChanges(gateway: Gateway, bus: Bus): Promise<void> {
  const announcedAt = new Map<string, number>();
  gateway.onListsChanged.add(([server, families]) => {
    for (const family of families) announcedAt.set(`${family} ${server}`, performance.now());
    void bus.publish(TOPIC, [server, families]);
  });
  await bus.subscribe(TOPIC, (news) => {
    const [server, families] = news as [string, ListFamily[]];
    const since = performance.now() - ECHO;
    const announce = () => {
      const untold = families.filter((family) => (announcedAt.get(`${family} ${server}`) ?? -Infinity) < since);
      for (const family of untold) announcedAt.set(`${family} ${server}`, performance.now());
      gateway.announce(server, untold);
    };
    setTimeout(announce, ECHO).unref();
  });
}
