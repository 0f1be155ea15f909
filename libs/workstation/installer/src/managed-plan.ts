import { posix } from 'node:path';
import type {
  Forbidden,
  Harness,
  ManagedLayout,
  ManagedProxy,
  ManagedSetting,
  Platform,
  ProxyRollout,
  Rollout,
} from '@capstan/harnesses';
import { capstanHookUnits } from './capstan-hook-units.js';

export interface ManagedTerms extends Rollout {
  platform: Platform;
  /** The command that runs Capstan on those machines. */
  program: string[];
  forbidden: Forbidden[];
  hasSandbox: boolean;
  modelProxies?: ManagedProxy[];
}

/** All that one harness's admin-level files should hold. Its paths are absolute. */
export interface ManagedPlan {
  settings: ManagedSetting[];
  /** Files that are wholly Capstan's. */
  files: { path: string; text: string }[];
  /** What the harness's own rules cannot say, and only the hook enforces. */
  unexpressed: Forbidden[];
}

/** The model proxies whose API a harness speaks, the one that it prefers first. */
export const proxiesFor = ({ modelProxy }: ManagedLayout, { modelProxies = [] }: ManagedTerms): ManagedProxy[] =>
  (modelProxy?.providers ?? []).flatMap((provider) => modelProxies.filter((each) => each.provider === provider));

export function planManaged(harness: Harness, layout: ManagedLayout, terms: ManagedTerms): ManagedPlan {
  const { platform, program, forbidden, hasSandbox } = terms;
  const folder = layout.folder[platform];
  const file = posix.resolve(folder, layout.hookFile);
  const units = capstanHookUnits(harness, 'user', program);
  const hooks = units.flatMap((unit): ManagedSetting[] =>
    'key' in unit
      ? [
          ...Object.entries(unit.required ?? {}).map(([name, unlessSet]) => ({ file, key: [name], unlessSet })),
          { file, key: unit.key, items: [unit.value] },
        ]
      : [],
  );
  const rules = forbidden.map((each) =>
    !hasSandbox && layout.sandbox?.holdsFileRules && each.action.endsWith('_file')
      ? []
      : (layout.denyRules?.(each, forbidden) ?? []),
  );
  const [proxy, ...others] = proxiesFor(layout, terms);
  const proxying: ProxyRollout | undefined = proxy && {
    proxies: [proxy, ...others],
    keyHelper: [...program, 'token'],
    folder,
  };
  return {
    settings: [
      ...(layout.settings?.(terms, folder) ?? []),
      ...hooks,
      ...((hasSandbox ? layout.sandbox?.settings : undefined) ?? []),
      ...rules.flat(),
      ...((proxying && layout.modelProxy?.settings?.(proxying)) ?? []),
    ].map((setting) => ({ ...setting, file: posix.resolve(folder, setting.file) })),
    files: [
      ...units.flatMap((unit) => ('content' in unit ? { path: file, text: unit.content.toString() } : [])),
      ...((proxying && layout.modelProxy?.files?.(proxying)) ?? []),
    ],
    unexpressed: forbidden.filter((_, at) => rules[at]?.length === 0),
  };
}
