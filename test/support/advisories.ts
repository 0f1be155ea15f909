/** An OSV record about the versions of one npm package from `introduced` up to `fixed`. */
export function osvRecord(id: string, name: string, [introduced, fixed]: string[], more: object = {}) {
  const events = [{ introduced }, ...(fixed ? [{ fixed }] : [])];
  return {
    schema_version: '1.7.0',
    id,
    modified: '2026-01-01T00:00:00Z',
    summary: `A flaw in ${name}`,
    affected: [{ package: { ecosystem: 'npm', name }, ranges: [{ type: 'SEMVER', events }] }],
    ...more,
  };
}

export const HIGH_CVSS = { severity: [{ type: 'CVSS_V3', score: 'CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:N/A:N' }] };
