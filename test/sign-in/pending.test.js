import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test, vi } from 'vitest';
import { beginSignIn, finishSignIn } from '../../src/downstream/sign-in/sign-in.ts';
import { SignIns } from '../../src/downstream/sign-in/sign-ins.ts';
import { Redactor } from '../../src/log/redactor.ts';
import { openStore } from '../../src/store/open-store.ts';
import { Sealer } from '../../src/store/sealer.ts';
import { setUp } from './set-up.js';

test('a sign-in can be finished by another user of the database, once and for ten minutes', async () => {
  const { here, server } = await setUp();
  const sealer = new Sealer(randomBytes(32), 'sign-in');
  const [one, other] = [1, 2].map(() => {
    const signIns = new SignIns(
      { sealer, store: () => openStore(here.home) },
      { redactor: new Redactor(), isConfigured: () => false },
    );
    here.defer(() => signIns.close());
    return signIns.parts;
  });
  const visit = async () => {
    const launch = { kind: 'http', url: server.url, headers: {}, transport: 'auto' };
    const { url } = await beginSignIn(launch, one, `${server.origin}/back`);
    return new URL((await fetch(url, { redirect: 'manual' })).headers.get('location')).searchParams;
  };
  const prompt = await visit();
  const late = await visit();

  const outcomes = await Promise.allSettled([finishSignIn(other, prompt), finishSignIn(other, prompt)]);
  expect(outcomes.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);

  vi.setSystemTime(Date.now() + 601_000);
  onTestFinished(() => vi.useRealTimers());
  await expect(finishSignIn(other, late)).rejects.toThrow('expired');
  expect(server.grants).toEqual(['authorization_code']);
});
