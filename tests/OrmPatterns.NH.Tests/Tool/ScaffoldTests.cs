using System.Reflection;
using NHibernate;
using OrmPatterns.NH.Tests.Verification;

namespace OrmPatterns.NH.Tests.Tool;

[TestFixture(Engine.Sqlite)]
[TestFixture(Engine.PostgreSql)]
public sealed class ScaffoldTests(Engine engine) : DatabaseFixture(engine)
{
    private const string Shop = """
        create table people (person_id SERIAL_KEY, name varchar(40) not null, email varchar(60) unique, born date, mentor_id int references people);
        create table staff (person_id int primary key references people, salary numeric(8, 2) not null);
        create table managers (id int primary key references staff, bonus double precision);
        create table categories (code varchar(5) primary key, category text, tag int unique);
        create table products (id bigint primary key, category_code varchar(5) references categories, category_tag int references categories (tag),
            price int not null, doubled int generated always as (price * 2) stored, size int, colour text, unique (size, colour));
        create table orders (id SERIAL_KEY, buyer_id int not null references people, seller_id int references people, placed timestamp, is_paid boolean not null);
        create table "Order Details" ("OrderID" int references orders, "ProductID" bigint references products, "Unit Price" numeric(6, 2), primary key ("OrderID", "ProductID"));
        create table returns (id int primary key, product_id bigint, order_id int, foreign key (product_id, order_id) references "Order Details" ("ProductID", "OrderID"));
        create table detail_notes (order_id int, product_id bigint, note text, primary key (order_id, product_id), foreign key (order_id, product_id) references "Order Details");
        create table favourites (person_id int references people, product_id bigint references products, primary key (person_id, product_id));
        create table friends (person_id int references people, friend_id int references people, primary key (person_id, friend_id));
        create table "class" ("int" int primary key, "order" text, "Class" text, "2nd" int, "Equals" int, "a-b" int, "a b" int, "x\n*/" int, "what?" int);
        create table "заказы" ("номер" int primary key, "名前" text);
        create table tasks (id int primary key, "date time" timestamp);
        create table events (happened timestamp, what text);
        create view big_orders as select id, buyer_id from orders;
        insert into people (name) values ('a'), ('b');
        insert into staff values (1, 10.5);
        insert into categories values ('c', null, 7);
        insert into products (id, category_code, category_tag, price) values (5000000000, 'c', 7, 2);
        insert into orders (buyer_id, is_paid, placed) values (1, true, '2024-03-04 05:06:07');
        insert into "Order Details" values (1, 5000000000, 1.25);
        insert into returns values (1, 5000000000, 1);
        insert into favourites values (2, 5000000000);
        insert into "заказы" values (1, 'x');
        insert into events values (null, 'same'), (null, 'same');
        """;

    private readonly string _folder = Directory.CreateTempSubdirectory("ormpatterns-scaffold-").FullName;

    [TearDown]
    public void RemoveFolder() => Directory.Delete(_folder, recursive: true);

    [Test]
    public async Task Every_kind_of_key_and_name_compiles_validates_and_verifies([Values] bool oneToOne)
    {
        CreateShop();

        var run = await Scaffold(oneToOne ? ["--one-to-one"] : []);

        Assert.That(run.ExitCode, Is.Zero, run.Errors);
        Assert.That(run.Output, Does.Contain("class.what? is left out").And.Contain("events has no key"));
        var code = ScaffoldedCode.Compile(_folder);
        var rows = await RowsAsync(code);
        Assert.That(
            rows,
            Is.SupersetOf(["Person 2", "Staff 1", "OrderDetail 1", "Return 1", "Event 2", "BigOrder 1", "Заказы 1"])
        );
        Assert.That(code.GetType("Shop.Data.Manager").BaseType.Name, Is.EqualTo(oneToOne ? "Object" : "Staff"));
        Assert.That(
            code.GetType("Shop.Data.Person").GetProperties().Select(property => property.Name),
            Is.SupersetOf(["Id", "Mentor", "OrdersByBuyer", "OrdersBySeller", "Products", "Friends"])
        );
        Assert.That(await FaultsAsync(code), Is.Empty);
    }

    [Test]
    public async Task Keys_that_start_with_a_tenant_give_references_named_after_their_roles()
    {
        Db.Execute(
            """
            create table tenants (id int primary key);
            create table customers (tenant_id int references tenants, id int, primary key (tenant_id, id));
            create table orders (tenant_id int references tenants, id int, customer_id int not null, referrer_id int, code int, primary key (tenant_id, id), unique (tenant_id, code),
                foreign key (tenant_id, customer_id) references customers, foreign key (tenant_id, referrer_id) references customers)
            """
        );

        await Scaffold();

        Assert.That(
            await File.ReadAllTextAsync(Path.Combine(_folder, "Maps", "OrderMap.cs")),
            Does.Contain("""x.Customer).Columns("tenant_id", "customer_id")""")
                .And.Contain("""x.Referrer).Columns("tenant_id", "referrer_id")""")
        );
        Assert.That(await FaultsAsync(ScaffoldedCode.Compile(_folder)), Is.Empty);
    }

    [Test]
    public async Task Tables_without_a_key_that_can_be_an_id_are_read_and_verified()
    {
        Db.Execute(
            $"""
            create table users (number int primary key, id int unique);
            create table roles (id int primary key);
            create table audits (user_number int references users, what text);
            create table files (hash {(Db.IsPostgreSql ? "bytea" : "blob")} primary key);
            create table roles_users (role_id int not null references roles, user_number int not null references users)
            """
        );

        var run = await Scaffold();

        var code = ScaffoldedCode.Compile(_folder);
        Assert.That(run.Output, Does.Contain("files has no key that can be an id"));
        Assert.That(await RowsAsync(code), Is.EquivalentTo(["User 0", "Role 0", "Audit 0", "File 0"]));
        Assert.That(code.GetType("Shop.Data.User").GetProperty("Roles"), Is.Not.Null);
        Assert.That(await FaultsAsync(code), Is.Empty);
    }

    [Test]
    public async Task Tables_that_extend_the_same_row_are_no_subclasses()
    {
        Db.Execute(
            "create table users (id int primary key); create table buyers (id int primary key references users); create table sellers (id int primary key references users);"
                + "insert into users values (1); insert into buyers values (1); insert into sellers values (1)"
        );

        var run = await Scaffold();

        Assert.That(run.Output, Does.Contain("one-to-one, not subclasses"));
        Assert.That(
            await RowsAsync(ScaffoldedCode.Compile(_folder)),
            Is.EquivalentTo(["User 1", "Buyer 1", "Seller 1"])
        );
    }

    [Test]
    public async Task Chosen_tables_are_written_and_nothing_is_overwritten_without_force()
    {
        CreateShop();
        var map = Path.Combine(_folder, "Maps", "OrderMap.cs");
        await Scaffold("--table", "orders");
        await File.WriteAllTextAsync(map, "edited");

        var refused = await Scaffold("--table", "orders", "--table", "people");

        Assert.That(refused.ExitCode, Is.EqualTo(2));
        Assert.That(refused.Errors, Does.Contain("--force"));
        Assert.That(Directory.GetFiles(_folder, "*", SearchOption.AllDirectories), Has.Length.EqualTo(3));
        Assert.That(await File.ReadAllTextAsync(map), Is.EqualTo("edited"));
        Assert.That((await Scaffold("--table", "orders", "--force")).Output, Does.Contain("has plain members"));
        Assert.That(
            await File.ReadAllTextAsync(map),
            Does.Contain("Map(x => x.BuyerId, \"buyer_id\").Not.Nullable();")
        );
    }

    [TestCase("--table", "nothing", "no table or view nothing")]
    [TestCase("--schema", "nowhere", "schema nowhere")]
    public async Task A_wrong_choice_exits_with_its_cause(string option, string value, string cause)
    {
        CreateShop();

        var run = await Scaffold(option, value);

        Assert.That(run.ExitCode, Is.EqualTo(2));
        Assert.That(run.Errors, Does.Contain(cause));
    }

    [Test]
    public async Task A_database_that_cannot_be_opened_is_not_created_and_its_password_is_not_shown()
    {
        string[] source = Db.IsPostgreSql
            ? ["--postgres", "Password=secret;Nonsense=1"]
            : ["--sqlite", $"Data Source={Path.Combine(_folder, "none.db")};Password=secret"];

        var run = await Tool.Run(
            _ => Task.CompletedTask,
            ["scaffold", .. source, "--output", _folder, "--namespace", "Shop"]
        );

        Assert.That(run.ExitCode, Is.EqualTo(2));
        Assert.That(run.Errors, Does.Not.Contain("secret"));
        Assert.That(Directory.GetFileSystemEntries(_folder), Is.Empty);
    }

    private void CreateShop() =>
        Db.Execute(Shop.Replace("SERIAL_KEY", Db.IsPostgreSql ? "serial primary key" : "integer primary key"));

    private Task<ToolRun> Scaffold(params string[] options)
    {
        string[] source = Db.IsPostgreSql
            ? ["--postgres", Db.ConnectionString, "--schema", Db.Name]
            : ["--sqlite", Db.ConnectionString];
        return Tool.Run(
            _ => Task.CompletedTask,
            ["scaffold", .. source, "--output", _folder, "--namespace", "Shop.Data", .. options]
        );
    }

    private OrmPatternsBuilder Use(OrmPatternsBuilder orm, Assembly code) =>
        Db.Use(orm).AddMappingsFromAssembly(code).AddRepositoriesFromAssembly(code);

    private async Task<List<string>> RowsAsync(Assembly code)
    {
        await using var host = new ServiceCollection()
            .AddOrmPatterns(orm => Use(orm, code).UseSchema(SchemaMode.Validate))
            .BuildServiceProvider();
        return await host.GetRequiredService<IUnitOfWorkRunner>()
            .RunReadOnlyAsync(
                (services, _) =>
                {
                    var session = services.GetRequiredService<ISession>();
                    var entities = session
                        .SessionFactory.GetAllClassMetadata()
                        .Values.Select(entity => entity.MappedClass);
                    return Task.FromResult(
                        entities
                            .Select(entity => $"{entity.Name} {session.CreateCriteria(entity).List().Count}")
                            .ToList()
                    );
                }
            );
    }

    // The shop has no indexes on its foreign keys, which MAP013 rightly reports.
    private async Task<string> FaultsAsync(Assembly code) =>
        VerificationFixture.Faults(
            await VerificationFixture.Run(MappingVerifier.For(orm => Use(orm, code)).Strict().Suppress("MAP013"))
        );
}
