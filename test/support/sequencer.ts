import { BaseSequencer, type TestSpecification } from 'vitest/node';

// The slowest files, which would leave a core idle if they came last.
const SLOW = /e2e\/(real-repositories|console|up|real-catalogs)|integration\/visibility/;

const rankOf = ({ moduleId }: TestSpecification) =>
  SLOW.test(moduleId) ? 0 : moduleId.includes('/test/workspace/') ? 2 : 1;

/** Runs the files that share services together and last, so that those services never sit idle beside other tests. */
export class Sequencer extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const byProject = await super.sort(files);
    const projects = byProject.map(({ project }) => project.name);
    const order = (file: TestSpecification) => projects.indexOf(file.project.name) * 3 + rankOf(file);
    return byProject.sort((a, b) => order(a) - order(b));
  }
}
