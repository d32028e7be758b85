using Npgsql;
using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.Databases;

/// <summary>Each test has a database of its own, since the functions of other schemas would count.</summary>
public sealed class ConnectionResetTests() : BankFixture(Engine.PostgreSql)
{
    // Reading this view is a plain select that leaves a mark, which shows whether the connection was reset.
    private const string MarkingView = "create view marking as select set_config('app.mark', 'left', false)";

    private TestDatabase Own => TestDatabase.On($"{Db.ConnectionString};Database={Db.Name};Search Path=public");

    [SetUp]
    public void CreateDatabase() => Db.Execute($"create database {Db.Name}");

    [TearDown]
    public void DropDatabase() => Db.Execute($"drop database {Db.Name} with (force)");

    [Test]
    public async Task A_connection_that_has_only_read_is_not_reset()
    {
        Own.Execute(MarkingView);
        StartOnOneConnection();

        await Send("select * from marking");

        Assert.That(await Mark(), Is.EqualTo("left"));
    }

    [Test]
    public async Task What_a_unit_sets_is_reset_although_plain_reads_surround_it()
    {
        StartOnOneConnection();
        await Send("select 1");

        await Send("select 1", "select set_config('app.mark', 'left', false)", "select 2");

        Assert.That(await Mark(), Is.Empty);
    }

    [Test]
    public async Task The_drivers_connection_is_reset_when_the_application_closes_it()
    {
        StartOnOneConnection();
        await Send("select 1");

        await Fails<DatabaseException>(() =>
            Write(async work =>
            {
                var connection = (NpgsqlConnection)await work.Unit.GetDriverConnectionAsync();
                using var command = new NpgsqlCommand("commit; set app.mark = 'left'", connection);
                await command.ExecuteNonQueryAsync();
                await connection.CloseAsync();
            })
        );

        Assert.That(await Mark(), Is.Empty);
    }

    [Test]
    public async Task A_unit_that_fails_before_it_sends_anything_does_not_lose_the_reset_of_the_one_before()
    {
        StartOnOneConnection();
        await Send("select set_config('app.mark', 'left', false)");

        await Fails<Exception>(() =>
            Read(work => work.Session.CreateSQLQuery("select :text").SetString("text", "\ud800").ListAsync())
        );

        Assert.That(await Mark(), Is.Empty);
    }

    [Test]
    public async Task Every_connection_is_reset_where_a_read_may_call_the_applications_function()
    {
        Own.Execute("create function mark() returns text language sql as $$ select 'any' $$");
        Own.Execute(MarkingView);
        StartOnOneConnection();

        await Send("select * from marking");

        Assert.That(await Mark(), Is.Empty);
    }

    [Test]
    public async Task The_connection_string_can_ask_for_every_reset()
    {
        Own.Execute(MarkingView);
        StartOnOneConnection("No Reset On Close=false");

        await Send("select * from marking");

        Assert.That(await Mark(), Is.Empty);
    }

    [Test]
    public async Task The_hosts_data_source_resets_every_connection()
    {
        Own.Execute(MarkingView);
        await using var source = NpgsqlDataSource.Create($"{Own.ConnectionString};Maximum Pool Size=1");
        Start(orm => orm.UsePostgreSql(source));

        await Send("select * from marking");

        Assert.That(await Mark(), Is.Empty);
    }

    private void StartOnOneConnection(string more = "") => Start(orm => Own.Use(orm, $"Maximum Pool Size=1;{more}"));

    private Task Send(params string[] selects) =>
        Write(async work =>
        {
            foreach (var select in selects)
            {
                await work.Session.CreateSQLQuery(select).ListAsync();
            }
        });

    private Task<string> Mark() =>
        Read(work =>
            work.Session.CreateSQLQuery("select current_setting('app.mark', true)").UniqueResultAsync<string>()
        );
}
