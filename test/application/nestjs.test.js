const path = require('node:path');
const { CHECKOUT, eachDialect, succeeded } = require('../support');
const { testProject } = require('./test-project');

const USER = `import { Column, HasMany, Model, Table } from 'sequelize-typescript';
import { Task } from '../tasks/task.model';

@Table({ tableName: 'users' })
export class User extends Model {
  @Column({ allowNull: false }) declare name: string;
  @HasMany(() => Task) declare tasks: Task[];
}`;

const task = (
  more = '',
) => `import { BelongsTo, Column, DataType, ForeignKey, Model, Table } from 'sequelize-typescript';
import { User } from '../users/user.model';
import { State } from './state';

@Table({ tableName: 'tasks' })
export class Task extends Model {
  @Column declare title: string;
  @Column({ type: DataType.ENUM(...Object.values(State)), defaultValue: State.Open }) declare state: State;
  @ForeignKey(() => User) @Column declare userId: number;
  @BelongsTo(() => User) declare user: User;
  ${more}
}`;

const BY_HAND = `import { defineMigrations } from 'lazy-migrate';
${task('@Column declare points: number;')}
export const migrations = defineMigrations({ '002-points': { table: 'tasks', addColumn: { points: '[INTEGER]' } } });`;

const SERVICE = `import { Injectable } from '@nestjs/common';
import { InjectModel } from '@nestjs/sequelize';
import { User } from '../users/user.model';
import { Task } from './task.model';

@Injectable()
export class TasksService {
  constructor(@InjectModel(Task) private readonly tasks: typeof Task, @InjectModel(User) private readonly users: typeof User) {}

  async assign(title: string, name: string): Promise<string[]> {
    const user = await this.users.create({ name });
    await this.tasks.create({ title, points: 3, userId: user.id });
    const all = await this.tasks.findAll({ include: [User] });
    return all.map((task) => [task.title, task.state, task.points, task.user.name].join());
  }
}`;

const MAIN = `import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { SequelizeModule, type SequelizeModuleOptions } from '@nestjs/sequelize';
import { up } from 'lazy-migrate';
import { testDatabase } from 'lazy-migrate/testing';
import type { Options } from 'sequelize';
import { Sequelize } from 'sequelize-typescript';
import { Task } from './tasks/task.model';
import { TasksService } from './tasks/tasks.service';
import { User } from './users/user.model';

if (require.main !== module) throw new Error('main.ts runs the migrations, and is no model.');

async function assign(config: Options): Promise<void> {
  @Module({
    imports: [SequelizeModule.forRoot({ ...config, autoLoadModels: true, synchronize: false } as SequelizeModuleOptions), SequelizeModule.forFeature([Task, User])],
    providers: [TasksService],
  })
  class AppModule {}

  const app = await NestFactory.createApplicationContext(AppModule, { logger: ['error'] });
  await up({ sequelize: app.get(Sequelize), modelsPath: 'dist/**/*.model.js' });
  console.log(await app.get(TasksService).assign('Write', 'Ada'));
  await app.close();
}

async function main(): Promise<void> {
  await assign(require('../config/config.json').development);
  const db = await testDatabase({ env: 'development' });
  await assign(db.config).finally(db.close);
}
void main();`;

const compilerOptions = {
  module: 'node16',
  target: 'ES2022',
  rootDir: 'src',
  outDir: 'dist',
  types: ['node'],
  strict: true,
  skipLibCheck: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
};

eachDialect(['postgres'], (dialect) => {
  test('a NestJS application with models beside its features is generated for, migrated and run', async () => {
    const project = await testProject(dialect);
    project.configure();
    const must = (...args) => succeeded(project.lazy(args));
    for (const folder of ['models', 'migrations']) project.remove(folder);
    project.link('@nestjs', '@types', 'reflect-metadata', 'rxjs', 'sequelize-typescript');
    project.write({
      '.sequelizerc': "module.exports = { 'models-path': 'src/**/*.model.ts' };",
      'tsconfig.json': { compilerOptions, include: ['src'] },
      'src/main.ts': MAIN,
      'src/tasks/state.ts': "export enum State { Open = 'open', Done = 'done' }",
      'src/tasks/task.model.ts': task(),
      'src/tasks/tasks.service.ts': SERVICE,
      'src/users/user.model.ts': USER,
    });
    await must('generate', 'start');
    expect(project.read('src/history/001-start.ts')).toContain('createTable');
    project.write({ 'src/tasks/task.model.ts': BY_HAND });
    await must('check', '--fix');
    await must('generate', '--check');
    await project.migrate(['--to', '001-start.js']);
    await succeeded(project.node([path.join(CHECKOUT, 'node_modules/typescript/bin/tsc')]));

    // The compiled application applies the rest. The sources must agree with what it has recorded.
    const { stdout } = await succeeded(project.node(['dist/main.js']));
    expect(stdout.match(/Write,open,3,Ada/g)).toHaveLength(2);
    expect(await project.db.rows('tasks')).toMatchObject([
      { title: 'Write', points: 3, userId: 1 },
    ]);
    await must('up', '--strict');
    await must('drift');
  });
});
