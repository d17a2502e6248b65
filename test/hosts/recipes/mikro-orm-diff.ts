// Prints the SQL with which MikroORM would bring the database in line with its entities.
import { MikroORM } from "@mikro-orm/postgresql";

const orm = await MikroORM.init({
  clientUrl: process.env.DATABASE_URL,
  discovery: { warnWhenNoEntities: false },
  schemaGenerator: { skipTables: process.argv.slice(2) },
});
console.log(await orm.schema.getUpdateSchemaSQL());
await orm.close();
