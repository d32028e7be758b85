using static OrmPatterns.NH.Tests.Model.Planner;

namespace OrmPatterns.NH.Tests.Model;

/// <summary>What the database should hold, in plain collections.</summary>
public sealed class PlannerState(bool marksDeletes)
{
    public static readonly int[] LabelIds = [1, 2, 3, 4];

    public SortedDictionary<int, ProjectRow> Projects { get; } = [];

    public SortedDictionary<int, ItemRow> Items { get; } = [];

    public bool MarksDeletes => marksDeletes;

    /// <summary>Gives the lines of <see cref="Lines"/> from the tables.</summary>
    public static string Sql =>
        """
            select 'project', id, tenant, case when removed then 1 else 0 end, name, replace(plan ->> 'Weeks', ' ', '') from project;
            select 'item', i.id, tenant, case when removed then 1 else 0 end, project_id, title, label_id, severity
                from item i left join bug b on b.id = i.id;
            select 'milestone', project_id, tenant, number, goal from milestone;
            select 'step', project_id, tenant, place, id from step;
            select 'label', project_id, label_id from project_label;
            select 'note', project_id, place, text from note;
            select 'setting', project_id, name, text from setting;
            select 'contact', project_id, kind, address from contact
            """;

    public static int TenantOfLabel(int id) => 1 + (id % 2);

    /// <summary>The same lines for a project as the library loads it.</summary>
    public static IEnumerable<string> LinesOf(Project project)
    {
        var id = project.Id;
        return
        [
            $"project|{id}|{project.Tenant}|0|{project.Name}|[{string.Join(',', project.Plan.Weeks)}]",
            .. project.Items.Select(item =>
                $"item|{item.Id}|{item.Tenant}|0|{item.Project.Id}|{item.Title}|{item.Label?.Id}|{SeverityOf(item)}"
            ),
            .. project.Milestones.Select(milestone =>
                $"milestone|{id}|{milestone.Tenant}|{milestone.Id.Number}|{milestone.Goal}"
            ),
            .. project.Steps.Select((step, place) => $"step|{id}|{step.Tenant}|{place}|{step.Id}"),
            .. project.Labels.Select(label => $"label|{id}|{label.Id}"),
            .. project.Notes.Select((note, place) => $"note|{id}|{place}|{note}"),
            .. project.Settings.Select(setting => $"setting|{id}|{setting.Key}|{setting.Value}"),
            .. project.Contacts.Select(contact => $"contact|{id}|{contact.Kind}|{contact.Address}"),
        ];
    }

    public PlannerState Copy()
    {
        var copy = new PlannerState(marksDeletes);
        foreach (var (id, project) in Projects)
        {
            copy.Projects[id] = project.Copy();
        }

        foreach (var (id, item) in Items)
        {
            copy.Items[id] = item with { };
        }

        return copy;
    }

    public bool Shows(int tenant, int project) =>
        Projects.GetValueOrDefault(project) is { Removed: false } row && row.Tenant == tenant;

    public bool ShowsItem(int tenant, int item) =>
        Items.GetValueOrDefault(item) is { Removed: false } row && row.Tenant == tenant;

    public List<int> LiveItemsOf(int project) =>
        [
            .. Items
                .Where(item => item.Value is { Removed: false } row && row.Project == project)
                .Select(item => item.Key),
        ];

    public void DeleteItem(int id)
    {
        Items[id].Removed = true;
        if (!marksDeletes)
        {
            Items.Remove(id);
        }
    }

    public void DeleteProject(int id)
    {
        LiveItemsOf(id).ForEach(DeleteItem);
        Projects[id].Removed = true;
        if (!marksDeletes)
        {
            Projects.Remove(id);
        }
    }

    public void Purge(int project)
    {
        Projects.Remove(project);
        foreach (var id in Items.Keys.Where(id => Items[id].Project == project).ToList())
        {
            Items.Remove(id);
        }
    }

    /// <summary>One line for each row.</summary>
    public IEnumerable<string> Lines() =>
        Projects.Keys.SelectMany(LinesOfProject).Concat(Items.Keys.Select(LineOfItem));

    public IEnumerable<string> LinesShownTo(int tenant) =>
        Projects
            .Keys.Where(id => Shows(tenant, id))
            .SelectMany(id => LinesOfProject(id).Concat(LiveItemsOf(id).Select(LineOfItem)));

    private static int? SeverityOf(Item item) =>
        ((item as NHibernate.Proxy.INHibernateProxy)?.HibernateLazyInitializer.GetImplementation() ?? item) is Bug bug
            ? bug.Severity
            : null;

    private string LineOfItem(int id)
    {
        var item = Items[id];
        return $"item|{id}|{item.Tenant}|{(item.Removed ? 1 : 0)}|{item.Project}|{item.Title}|{item.Label}|{item.Severity}";
    }

    private IEnumerable<string> LinesOfProject(int id)
    {
        var project = Projects[id];
        return
        [
            $"project|{id}|{project.Tenant}|{(project.Removed ? 1 : 0)}|{project.Name}|[{string.Join(',', project.Weeks)}]",
            .. project.Milestones.Select(milestone =>
                $"milestone|{id}|{project.Tenant}|{milestone.Key}|{milestone.Value}"
            ),
            .. project.Steps.Select((step, place) => $"step|{id}|{project.Tenant}|{place}|{step}"),
            .. project.Labels.Select(label => $"label|{id}|{label}"),
            .. project.Notes.Select((note, place) => $"note|{id}|{place}|{note}"),
            .. project.Settings.Select(setting => $"setting|{id}|{setting.Key}|{setting.Value}"),
            .. project.Contacts.Select(contact => $"contact|{id}|{contact.Kind}|{contact.Address}"),
        ];
    }

    public sealed record ItemRow(int Tenant, int? Severity)
    {
        public int Project { get; set; }
        public string Title { get; set; }
        public int? Label { get; set; }
        public bool Removed { get; set; }
    }

    public sealed record ProjectRow(int Tenant)
    {
        public string Name { get; set; }
        public bool Removed { get; set; }
        public Dictionary<int, string> Milestones { get; init; } = [];
        public List<int> Steps { get; init; } = [];

        public List<int> Weeks { get; init; } = [];
        public HashSet<int> Labels { get; init; } = [];
        public List<string> Notes { get; init; } = [];
        public Dictionary<string, string> Settings { get; init; } = [];
        public HashSet<Contact> Contacts { get; init; } = [];

        public ProjectRow Copy() =>
            this with
            {
                Milestones = new(Milestones),
                Steps = [.. Steps],
                Weeks = [.. Weeks],
                Labels = [.. Labels],
                Notes = [.. Notes],
                Settings = new(Settings),
                Contacts = [.. Contacts],
            };
    }
}
