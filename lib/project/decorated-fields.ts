/** The little of Babel's API that is used here. */
interface FieldPath {
  node: { decorators?: unknown[] | null; value?: unknown; definite?: boolean; declare?: boolean };
  remove(): void;
}

interface ProgramPath {
  traverse(visitor: { ClassProperty(field: FieldPath): void }): void;
}

/**
 * A Babel plugin for `@Column title!: string` and `@Column declare title: string`, which jiti alone
 * refuses. The decorator still runs, and the field is dropped so that it cannot hide Sequelize's getter.
 */
export function decoratedFields(): { visitor: object } {
  const fields = new WeakSet<FieldPath['node']>();
  const enter = (program: ProgramPath): void =>
    program.traverse({
      ClassProperty({ node }) {
        if (!node.decorators?.length || node.value) return;
        node.definite = node.declare = false;
        fields.add(node);
      },
    });
  const exit = (program: ProgramPath): void =>
    program.traverse({
      ClassProperty(field) {
        if (fields.has(field.node)) field.remove();
      },
    });
  return { visitor: { Program: { enter, exit } } };
}
