using NHibernate;
using NHibernate.Linq;
using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.Repositories;

[OnEveryDatabase]
public sealed class RepositoryTests(Engine engine) : BankFixture(engine)
{
    [Test]
    public async Task Adding_with_an_assigned_id_sends_no_select()
    {
        await Started();
        using var log = SqlLog.Capture();
        await Write(work => work.Of<Account>().AddAsync(Account.New(1)));

        Assert.That(log.Statements.Select(s => s.Kind), Is.EqualTo([StatementKind.Insert]));
        Assert.That(Balances, Is.EqualTo(["100"]));
    }

    [Test]
    public async Task Exists_count_and_references_load_no_entity()
    {
        await Save(Account.New(1), Account.New(2));
        await Read(async work =>
        {
            using var log = SqlLog.Capture();
            var accounts = work.Of<Account>();
            Assert.That(accounts.GetReference(1).Id, Is.EqualTo(1));
            Assert.That(log.Statements, Is.Empty);

            Assert.That(await accounts.ExistsByIdAsync(2), Is.True);
            Assert.That(await accounts.ExistsByIdAsync(3), Is.False);
            Assert.That(await accounts.CountAsync(), Is.EqualTo(2L));
            Assert.That(work.Session.Statistics.EntityCount, Is.Zero);
            Assert.That(
                () => accounts.GetReference(987).Owner,
                Throws.InstanceOf<ObjectNotFoundException>().With.Message.Not.Contains("987")
            );
        });
    }

    [Test]
    public async Task Queries_see_the_units_pending_changes() =>
        await Write(async work =>
        {
            var accounts = work.Of<Account>();
            await accounts.AddAsync(Account.New(1));
            Assert.That(await accounts.ExistsByIdAsync(1), Is.True);
            Assert.That(await accounts.DeleteByIdAsync(1), Is.True);
            Assert.That(await accounts.FindByIdAsync(1), Is.Null);
            Assert.That(await accounts.Query().AnyAsync(), Is.False);
            Assert.That(await accounts.DeleteByIdAsync(1), Is.False);
        });

    [Test]
    public async Task Saving_a_new_entity_inserts_that_very_object()
    {
        var account = Account.New(0);
        var entry = new Entry();
        await Write(async work =>
        {
            Assert.That(await work.Of<Account>().SaveAsync(account), Is.SameAs(account));
            Assert.That(await work.Of<Entry>().SaveAsync(entry), Is.SameAs(entry));
        });

        Assert.That(account.Version, Is.EqualTo(1));
        Assert.That(entry.Id, Is.EqualTo(1));
        Assert.That(Balances, Is.EqualTo(["100"]));
    }

    [Test]
    public async Task Saving_a_detached_entity_updates_its_row_and_returns_the_new_version()
    {
        await Save(Account.New(1));
        var detached = await Read(work => work.Of<Account>().FindByIdAsync(1));
        detached.Balance = 5;

        var saved = await Write(async work =>
        {
            await work.Of<Account>().FindByIdAsync(1);
            return await work.Of<Account>().SaveAsync(detached);
        });

        Assert.That(saved.Version, Is.EqualTo(2));
        Assert.That(Balances, Is.EqualTo(["5"]));
    }

    [Test]
    public async Task Saving_or_deleting_with_another_version_is_a_conflict()
    {
        await Save(Account.New(1));
        var stale = await Read(work => work.Of<Account>().FindByIdAsync(1));
        await Write(async work => (await work.Of<Account>().FindByIdAsync(1)).Balance = 7);

        var conflict = await Fails<VersionConflictException>(() => Write(work => work.Of<Account>().SaveAsync(stale)));
        await Fails<VersionConflictException>(() => Write(work => work.Of<Account>().SaveAsync(Account.New(1))));
        await Fails<VersionConflictException>(() => Write(work => work.Of<Account>().DeleteAsync(stale)));

        Assert.That(conflict.Message, Does.StartWith("Account was changed"));
        Assert.That(Balances, Is.EqualTo(["7"]));
    }

    [Test]
    public async Task Saving_never_brings_a_deleted_row_back()
    {
        var account = Account.New(1);
        var entry = new Entry();
        await Save(account, entry);
        await Write(async work =>
        {
            await work.Of<Account>().DeleteAsync(account);
            await work.Of<Entry>().DeleteAsync(entry);
        });

        await Fails<VersionConflictException>(() => Write(work => work.Of<Account>().SaveAsync(account)));
        await Fails<VersionConflictException>(() => Write(work => work.Of<Entry>().SaveAsync(entry)));
        await Write(work => work.Of<Account>().DeleteAsync(account));

        Assert.That(Db.Count("account") + Db.Count("entry"), Is.Zero);
    }

    [Test]
    public async Task Locked_units_take_turns_and_see_each_others_writes()
    {
        await Save(new Entry { Note = "" });

        await Task.WhenAll(
            Enumerable
                .Range(0, 10)
                .Select(i =>
                    Task.Run(() =>
                        Write(async work =>
                        {
                            // Loaded before the lock, so it would be stale if locking did not read it again.
                            var entry = await work.Of<Entry>().FindByIdAsync(1);
                            await (
                                i % 2 == 0
                                    ? work.Of<Entry>().LockAsync(entry)
                                    : work.Of<Entry>().FindByIdAsync(1, LockMode.Upgrade)
                            );
                            await Task.Delay(2);
                            entry.Note += "x";
                        })
                    )
                )
        );

        Assert.That(Db.Rows("select note from entry"), Is.EqualTo(["xxxxxxxxxx"]));
    }

    [Test]
    public async Task A_forced_lock_raises_the_version()
    {
        await Save(Account.New(1));
        await Write(work => work.Of<Account>().FindByIdAsync(1, LockMode.Force));

        Assert.That(Db.Rows("select version from account"), Is.EqualTo(["2"]));
        Assert.That(await Write(work => work.Of<Account>().FindByIdAsync(2, LockMode.Upgrade)), Is.Null);
    }

    [Test]
    public async Task A_wrong_entity_or_id_type_is_named() =>
        await Read(work =>
        {
            Assert.That(
                () => work.Of<Account, long>(),
                Throws.TypeOf<MappingException>().With.Message.Contains("IRepository<Account, Int32>")
            );
            Assert.That(
                () => work.Of<Uri>(),
                Throws.TypeOf<MappingException>().With.Message.Contains("Uri is not mapped")
            );
            return Task.CompletedTask;
        });
}
