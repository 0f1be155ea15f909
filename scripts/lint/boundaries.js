// What may import what. docs/architecture.md shows the same table.

/** The groups in libs/, each with the other groups that it may use. A library's Nx tag is its group. */
const GROUPS = {
  foundation: [],
  contracts: ['foundation'],
  platform: ['foundation', 'contracts'],
  journal: ['foundation'],
  catalog: ['foundation', 'contracts', 'platform'],
  scanning: ['foundation', 'contracts', 'platform', 'catalog'],
  // Of workstation, only the adapters: the files that wire the hook, and what each tool does.
  policy: ['foundation', 'contracts', 'scanning', 'workstation'],
  workstation: ['foundation', 'contracts', 'platform', 'catalog', 'scanning'],
  clients: ['foundation', 'contracts', 'platform', 'policy'],
};
const LIBRARIES = Object.keys(GROUPS);
const SERVER_SIDE = LIBRARIES.filter((group) => group !== 'workstation' && group !== 'clients');

const APPS = {
  service: SERVER_SIDE,
  server: ['service', 'clients', ...SERVER_SIDE],
  cli: ['server', ...LIBRARIES],
  console: ['foundation', 'contracts', 'clients'],
  test: ['service', ...LIBRARIES],
};

export const DEPENDENCY_CONSTRAINTS = [
  ...Object.entries(GROUPS).map(([group, others]) => [group, [group, ...others]]),
  ...Object.entries(APPS),
].map(([sourceTag, onlyDependOnLibsWithTags]) => ({ sourceTag, onlyDependOnLibsWithTags }));

/** The modules of apps/policy. Each may import those before it, through their index.ts. */
const POLICY_MODULES = ['policies', 'identity', 'accountability', 'decisions'];

export const POLICY_MODULE_RULES = POLICY_MODULES.map((name, position) => ({
  files: [`apps/policy/src/${name}/**/*.ts`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: POLICY_MODULES.filter((other) => other !== name).map((other) =>
          POLICY_MODULES.indexOf(other) < position
            ? { regex: `^(\\.\\./)+${other}/(?!index\\.js$)`, message: `Import it from ${other}/index.js.` }
            : { regex: `^(\\.\\./)+${other}/`, message: `${other} uses ${name}, so ${name} cannot use ${other}.` },
        ),
      },
    ],
  },
}));
