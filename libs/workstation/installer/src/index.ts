export { Changes, recover } from './changes.js';
export { committedCopiesOf } from './committed-copies.js';
export { capstanHookUnits } from './capstan-hook-units.js';
export { parseLock, printLock, pinsOf, type Lock, type LockEntry } from './lock.js';
export { Manifest, ManifestFile, wantedIn, type Wanted } from './manifest.js';
export { inspect, realPathOf, reconcile, type Outcome, type DesiredState } from './reconcile.js';
export { renderAll, type Fetched, type Rendered } from './render.js';
export { recordOf, type Unit } from './units.js';
