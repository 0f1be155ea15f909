interface Locker {
  $executeRaw(query: TemplateStringsArray, ...values: unknown[]): Promise<unknown>;
}

/** Waits for a lock that every replica knows by its name, and holds it until the transaction ends. */
export async function lockUntilCommit(
  transaction: Locker,
  name: string,
  mode: 'shared' | 'sole' = 'sole',
): Promise<void> {
  if (mode === 'shared')
    await transaction.$executeRaw`SELECT pg_advisory_xact_lock_shared(hashtextextended(${name}, 0))`;
  else await transaction.$executeRaw`SELECT pg_advisory_xact_lock(hashtextextended(${name}, 0))`;
}
