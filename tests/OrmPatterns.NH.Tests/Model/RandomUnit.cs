using NHibernate.Linq;
using static OrmPatterns.NH.Tests.Model.Planner;
using static OrmPatterns.NH.Tests.Model.PlannerState;

namespace OrmPatterns.NH.Tests.Model;

/// <summary>One unit of work of random steps. Each is done to the entities and to the expected state.</summary>
/// <param name="seed">Decides the steps, and is the start of the ids that they give out.</param>
/// <param name="state">Changed as the database should be.</param>
/// <param name="versions">The stored versions of projects and items, by their ids.</param>
public sealed partial class RandomUnit(int seed, PlannerState state, Dictionary<int, int> versions)
{
    private const int MostProjects = 7;

    private readonly Random _random = new(seed);
    private int _nextId = seed * 100;
    private int _tenant;
    private Work _work;

    public List<string> Steps { get; } = [];

    /// <summary>Set once a step has tried what must not be stored.</summary>
    public bool MustFail { get; private set; }

    private IRepository<Project, int> Projects => _work.Of<Project>();

    private IRepository<Item, int> Items => _work.Of<Item>();

    public async Task RunAsync(Work work)
    {
        _work = work;
        _tenant = _random.Next(1, 3);
        work.Get<Caller>().Tenant = _tenant;
        Steps.Add($"tenant {_tenant}");

        // A client's versions are those from before the unit.
        if (OneIn(4))
        {
            await SaveDetachedAsync();
        }

        Func<Task>[] steps =
        [
            AddAsync,
            AddAsync,
            EditAsync,
            EditAsync,
            EditAsync,
            EditAsync,
            MoveItemAsync,
            MoveStepAsync,
            LinkFromLabelAsync,
            LabelItemAsync,
            DeleteAsync,
            DeleteItemAsync,
            BulkAsync,
            UpsertAsync,
            RestoreOrPurgeAsync,
            QueryAsync,
        ];
        for (var left = _random.Next(1, 4); left > 0 && !MustFail; left--)
        {
            await Pick(steps)();
        }

        if (!MustFail && OneIn(10))
        {
            await work.Session.FlushAsync();
            Refuse("roll back");
            throw new OperationCanceledException();
        }
    }

    private bool OneIn(int chances) => _random.Next(chances) == 0;

    private T Pick<T>(IEnumerable<T> items) => items.ElementAtOrDefault(_random.Next(Math.Max(1, items.Count())));

    private string Text() => $"t{_random.Next(1000)}";

    private void Refuse(string step)
    {
        Steps.Add($"{step}, which must fail");
        MustFail = true;
    }

    /// <summary>Mostly one of the tenant's own.</summary>
    private int AnyLabel()
    {
        var tenant = OneIn(30) ? 3 - _tenant : _tenant;
        return Pick(LabelIds.Where(id => TenantOfLabel(id) == tenant));
    }

    private async Task<Project> FindAsync()
    {
        var id = Pick(OneIn(5) ? state.Projects.Keys : state.Projects.Keys.Where(id => state.Shows(_tenant, id)));
        var project = await Projects.FindByIdAsync(id);
        Assert.That(project is not null, Is.EqualTo(state.Shows(_tenant, id)), $"Whether project {id} is found");
        return project;
    }

    private async Task<Item> FindItemAsync()
    {
        // Only a flush saves the new children of a collection, and deletes its orphans.
        await _work.Session.FlushAsync();
        var id = Pick(state.Items.Keys);
        var item = await Items.FindByIdAsync(id);
        Assert.That(item is not null, Is.EqualTo(state.ShowsItem(_tenant, id)), $"Whether item {id} is found");
        return item;
    }

    private async Task AddAsync()
    {
        if (state.Projects.Values.Count(row => row.Tenant == _tenant) >= MostProjects / 2)
        {
            return;
        }

        var project = new Project { Id = _nextId++, Name = Text() };
        state.Projects[project.Id] = new ProjectRow(_tenant) { Name = project.Name };
        Steps.Add($"add {project.Id}");
        Edit(project, _random.Next(8));
        await (OneIn(2) ? Projects.AddAsync(project) : Projects.SaveAsync(project));
    }

    private async Task EditAsync()
    {
        if (await FindAsync() is { } project)
        {
            Edit(project, _random.Next(1, 5));
        }
    }

    private async Task MoveItemAsync()
    {
        if (
            await FindItemAsync() is not { } item
            || await FindAsync() is not { } target
            || item.Project.Id == target.Id
        )
        {
            return;
        }

        Steps.Add($"move item {item.Id} to {target.Id}");
        state.Items[item.Id].Project = target.Id;
        item.Project.Items.Remove(item.Project.Items.Single(one => one.Id == item.Id));
        target.Items.Add(item);
        if (OneIn(2))
        {
            Steps.Add("and set its project");
            item.Project = target;
        }

        // The next step may start from the item's project, which a flush sets.
        await _work.Session.FlushAsync();
    }

    private async Task MoveStepAsync()
    {
        if (await FindAsync() is not { Steps: [var step, ..] } source || await FindAsync() is not { } target)
        {
            return;
        }

        Steps.Add($"move step {step.Id} from {source.Id} to {target.Id}");
        source.Steps.RemoveAt(0);
        target.Steps.Add(step);
        state.Projects[source.Id].Steps.RemoveAt(0);
        state.Projects[target.Id].Steps.Add(step.Id);
    }

    private async Task LinkFromLabelAsync()
    {
        var id = AnyLabel();
        var label = await _work.Of<Label>().FindByIdAsync(id);
        Assert.That(label is not null, Is.EqualTo(TenantOfLabel(id) == _tenant), $"Whether label {id} is found");
        if (label is null || await FindAsync() is not { } project || project.Labels.Any(one => one.Id == id))
        {
            return;
        }

        Steps.Add($"link {project.Id} from label {id}");
        await _work.Session.FlushAsync();
        await _work.Session.RefreshAsync(label);
        label.Projects.Add(project);
        state.Projects[project.Id].Labels.Add(id);
        await _work.Session.FlushAsync();
    }

    private async Task LabelItemAsync()
    {
        if (await FindItemAsync() is not { } item)
        {
            return;
        }

        var label = AnyLabel();
        Steps.Add($"give item {item.Id} label {label}");
        item.Label = _work.Of<Label>().GetReference(label);
        state.Items[item.Id].Label = label;
        if (TenantOfLabel(label) != _tenant)
        {
            Refuse("another tenant's label");
        }
    }

    private async Task DeleteAsync()
    {
        var id = Pick(state.Projects.Keys);
        var isShown = state.Shows(_tenant, id);
        Steps.Add($"delete {id}");
        Assert.That(await Projects.DeleteByIdAsync(id), Is.EqualTo(isShown), "Whether it was deleted");
        if (isShown)
        {
            state.DeleteProject(id);
        }
    }

    private async Task DeleteItemAsync()
    {
        if (await FindItemAsync() is not { } item)
        {
            return;
        }

        Steps.Add($"delete item {item.Id}");
        item.Project.Items.Remove(item.Project.Items.Single(one => one.Id == item.Id));
        await Items.DeleteAsync(item);
        state.DeleteItem(item.Id);
    }

    private async Task BulkAsync()
    {
        var ids = state.Items.Keys.Where(_ => OneIn(3)).ToList();
        var shown = ids.FindAll(id => state.ShowsItem(_tenant, id));
        var title = Text();
        var kind = _random.Next(6);
        Steps.Add($"bulk work {kind} on {string.Join(", ", ids)}");
        if (kind == 5)
        {
            var project = Pick(state.Projects.Keys);
            Steps.Add($"of project {project}");
            Assert.That(
                await Projects.DeleteAllByIdAsync([project]),
                Is.EqualTo(state.Shows(_tenant, project) ? 1 : 0),
                "Deleted projects"
            );
            if (state.Shows(_tenant, project))
            {
                state.DeleteProject(project);
            }

            return;
        }

        var count = await (
            kind switch
            {
                0 => Items.UpdateAllAsync(x => ids.Contains(x.Id), set => set.Set(x => x.Title, title)),
                1 => Items.Query().Where(x => ids.Contains(x.Id)).UpdateAsync(x => new { Title = title }),
                2 => Items.Query().Where(x => ids.Contains(x.Id)).DeleteAsync(),
                3 => Items.DeleteAllAsync(x => ids.Contains(x.Id)),
                _ => Items.DeleteAllByIdAsync(ids),
            }
        );
        Assert.That(count, Is.EqualTo(shown.Count), "Changed items");
        shown.ForEach(kind < 2 ? id => state.Items[id].Title = title : state.DeleteItem);
    }

    private async Task UpsertAsync()
    {
        var ids = state.Projects.Keys.Where(id => state.Shows(_tenant, id) ? OneIn(2) : OneIn(12)).ToList();
        if (state.Projects.Count < MostProjects - 2)
        {
            ids.Add(_nextId++);
            state.Projects[ids[^1]] = new ProjectRow(_tenant);
        }

        Steps.Add($"upsert {string.Join(", ", ids)}");
        var projects = ids.ConvertAll(id => new Project { Id = id, Name = Text() });
        projects.ForEach(project => state.Projects[project.Id].Name = project.Name);
        if (!ids.TrueForAll(id => state.Shows(_tenant, id)))
        {
            Refuse("with a hidden project");
        }

        await Projects.UpsertAllAsync(projects, update: x => x.Name);
    }

    private async Task RestoreOrPurgeAsync()
    {
        var id = Pick(state.Projects.Keys.Where(id => state.Projects[id].Removed));
        if (id == 0)
        {
            return;
        }

        var isOwn = state.Projects[id].Tenant == _tenant;
        var restores = OneIn(2);
        Steps.Add($"{(restores ? "restore" : "purge")} {id}");
        Assert.That(
            await (restores ? Projects.RestoreByIdAsync(id) : Projects.PurgeByIdAsync(id)),
            Is.EqualTo(isOwn),
            "Whether it was found"
        );
        if (isOwn && restores)
        {
            state.Projects[id].Removed = false;
            state.Items.Values.Where(item => item.Project == id).ToList().ForEach(item => item.Removed = false);
        }
        else if (isOwn)
        {
            state.Purge(id);
        }
    }

    private async Task QueryAsync()
    {
        Steps.Add("query");
        var found = await Items.Query().Select(x => x.Id).ToListAsync();
        Assert.That(found, Is.EquivalentTo(state.Items.Keys.Where(id => state.ShowsItem(_tenant, id))), "The items");

        var claimed = await Projects.Query().Where(x => x.Plan.Weeks.Contains(1)).SkipLocked().ToListAsync();
        var expected = state.Projects.Keys.Where(id =>
            state.Shows(_tenant, id) && state.Projects[id].Weeks.Contains(1)
        );
        Assert.That(claimed.Select(x => x.Id), Is.EquivalentTo(expected), "The projects of week 1");
    }
}
