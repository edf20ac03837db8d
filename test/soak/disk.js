import { mkdirSync, rmSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';

const TMPFS = 0x01021994;

/**
 * Makes a state folder whose writes can be made to fail: a tmpfs of `size` bytes where mounting is permitted, and
 * otherwise a plain folder with a file size limit on the gateways. Neither fills the machine's own disk.
 */
export async function makeDisk(world, size, kind) {
  const folder = world.path('state');
  mkdirSync(folder);
  const mount = () => execa('mount', ['-t', 'tmpfs', '-o', `size=${size},mode=700`, 'soak', folder], { reject: false });
  if (kind === 'fsize' || (await mount()).failed) {
    const limit = (pids, bytes) =>
      Promise.all(pids.map((pid) => execa('prlimit', [`--pid=${pid}`, `--fsize=${bytes}:`])));
    return {
      folder,
      kind: 'prlimit --fsize',
      fill: (pids) => limit(pids, 0),
      free: (pids) => limit(pids, 'unlimited'),
    };
  }

  world.defer(() => execa('umount', ['--lazy', folder]));
  const ballast = join(folder, 'ballast');
  return {
    folder,
    kind: `a tmpfs of ${Math.round(size / 2 ** 20)} MiB`,
    async fill() {
      if (statfsSync(folder).type !== TMPFS) throw new Error(`${folder} is no tmpfs, and will not be filled.`);
      const blocks = Math.ceil(size / 2 ** 20);
      await execa('dd', ['if=/dev/zero', `of=${ballast}`, 'bs=1M', `count=${blocks}`], { reject: false });
    },
    free: () => rmSync(ballast),
  };
}
