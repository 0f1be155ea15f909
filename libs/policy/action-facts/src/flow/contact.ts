/** A place off the machine that a command would talk to. */
export interface Contact {
  /** `address`: a URL or host. `remote`: a git remote's name. `program`: a command line whose peer cannot be told. */
  kind: 'address' | 'remote' | 'program';
  name: string;
  /** It can carry data of the agent's choosing. */
  sends: boolean;
  /** It brings in text that someone else wrote. */
  reads: boolean;
  /** The absolute path of the script that a `program` is. Inside the working folder, it is the project's own code. */
  script?: string;
}

/** What one program's command line means for the flow of data. Empty for a program that stays on the machine. */
export interface ProgramFlow {
  contacts?: Contact[];
  /** It runs the project's own code, as a build, a test or a script does. */
  runsProjectCode?: boolean;
  /** Where it points later commands, as `git remote set-url` does. */
  reroutes?: Contact[];
}

export interface Invocation {
  name: string;
  args: string[];
  input: string;
}

export const toAddress = (name: string, reads = true): Contact => ({ kind: 'address', name, sends: true, reads });

export const toProgram = ({ name, args }: Omit<Invocation, 'input'>, reads = true): Contact => ({
  kind: 'program',
  name: [name, ...args].join(' '),
  sends: true,
  reads,
});

/** For a program that may talk to anyone. */
export const opaque = (line: Invocation): ProgramFlow => ({ contacts: [toProgram(line)] });

/** A place that no list can name. */
export const ANYWHERE: Contact = toAddress('${_0}');
