// The objects of a database that are not tables, and what they and the tables need of each other.
import { compact, flag } from '../../support';
import { type DatabaseObject, inDependencyOrder } from '../inventory';
import type { Session } from '../session';
import { DEPENDENCIES, objectQueries, TABLE_DEPENDENCIES } from './object-queries';
import { reparsable } from './spelling';

interface Edge {
  node: string;
  needs: string;
  /** What it needs is a table or a view. */
  relation: boolean;
}

/** The node of a table's columns, or of one of its keys. */
export const tableNode = (oid: string, key?: string): string =>
  key === undefined ? `pg_class ${oid}` : `pg_class ${oid} ${key}`;

export class ObjectGraph {
  private readonly edges = new Map<string, Edge[]>();
  private readonly byNode = new Map<string, DatabaseObject>();
  private readonly nodes = new Map<DatabaseObject, string>();

  /** Returns the graph, and its objects in an order in which they can be made. */
  static async read(session: Session, scope: string): Promise<[ObjectGraph, DatabaseObject[]]> {
    const graph = new ObjectGraph();
    for (const sql of [DEPENDENCIES, TABLE_DEPENDENCIES])
      for (const edge of await session.query<Edge>(sql))
        graph.edges.set(edge.node, [...(graph.edges.get(edge.node) ?? []), edge]);
    for (const sql of objectQueries(scope)) {
      type Row = Record<'node' | 'id' | 'up' | 'down', string>;
      for (const { node, id, up, down } of await session.query<Row>(sql)) {
        // The body of a routine is kept as it was written.
        const spell = node.startsWith('pg_proc') ? String : reparsable;
        const statements = (JSON.parse(up) as string[]).map(spell);
        graph.add(node, { id, up: statements, down: JSON.parse(down) as string[] });
      }
    }
    const objects = graph.inOrder([...graph.nodes.keys()]);
    for (const object of objects) {
      const isLate =
        /^(view|trigger|rule) /.test(object.id) || graph.needsTables(graph.nodes.get(object) ?? '');
      Object.assign(object, compact({ early: flag(!isLate) }));
    }
    return [graph, objects];
  }

  add(node: string, object: DatabaseObject): void {
    this.byNode.set(node, object);
    this.nodes.set(object, node);
  }

  /** Whether something needs a table's row type, or an object that can be made only after the tables. */
  needsTables(node: string): boolean {
    return (this.edges.get(node) ?? []).some(
      ({ needs, relation }) =>
        relation || (this.byNode.has(needs) && !this.byNode.get(needs)?.early),
    );
  }

  /** The objects as they are listed, except that each comes after those of them that it needs. */
  inOrder(objects: DatabaseObject[]): DatabaseObject[] {
    const listed = new Set(objects);
    return inDependencyOrder(objects, (object) =>
      (this.edges.get(this.nodes.get(object) ?? '') ?? [])
        .flatMap(({ needs }) => this.byNode.get(needs) ?? [])
        .filter((other) => listed.has(other)),
    );
  }
}
