import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Environment, Locations } from '../config/locations.js';
import { windowsFolders } from '../config/windows-folders.js';
import { findingsOf, type Finding } from './finding.js';

/** Warns where the Microsoft Store's Claude would see other files than this command does. */
export function checkWindowsFolders({ configFile, stateFolder }: Locations, env: Environment): Finding[] {
  if (process.platform !== 'win32') return [];
  const { roaming, redirectedRoaming, profile, local, redirectedLocal } = windowsFolders(env).places;
  const findings: Finding[] = [];
  if (stateFolder === local && existsSync(join(redirectedLocal, '..', '..'))) {
    findings.push(
      findingsOf('state').warning(
        `The Microsoft Store's Claude keeps its own copy of new files in ${local}, so it will not share this state.`,
        `Quit every host. Then run in cmd.exe: mkdir "${dirname(profile)}" & move "${local}" "${profile}" && mklink /J "${local}" "${profile}"`,
      ),
    );
  }
  const copy = join(redirectedRoaming, 'trunkline.yaml');
  if (configFile === join(roaming, 'trunkline.yaml') && existsSync(copy)) {
    findings.push(
      findingsOf('configuration').warning(
        `The Microsoft Store's Claude reads ${copy} in place of ${configFile}.`,
        `Copy what you need from it into ${configFile}, and delete it.`,
      ),
    );
  }
  return findings;
}
