using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Model;

/// <summary>A project planner for two tenants, with each kind of key, association and collection that a write can go wrong in.</summary>
public sealed class Planner
{
    public interface IOfTenant
    {
        int Tenant { get; set; }
    }

    public interface IRemovable
    {
        bool Removed { get; set; }
    }

    public sealed class Caller
    {
        public int Tenant { get; set; }
    }

    public class Project : IOfTenant, IRemovable
    {
        public virtual int Id { get; set; }
        public virtual int Tenant { get; set; }
        public virtual int Version { get; set; }
        public virtual bool Removed { get; set; }
        public virtual string Name { get; set; }
        public virtual Plan Plan { get; set; } = new();

        public virtual IList<Item> Items { get; set; } = [];
        public virtual ISet<Milestone> Milestones { get; set; } = new HashSet<Milestone>();
        public virtual IList<Step> Steps { get; set; } = [];
        public virtual ISet<Label> Labels { get; set; } = new HashSet<Label>();
        public virtual IList<string> Notes { get; set; } = [];
        public virtual IDictionary<string, string> Settings { get; set; } = new Dictionary<string, string>();
        public virtual ISet<Contact> Contacts { get; set; } = new HashSet<Contact>();
    }

    public sealed class Plan
    {
        public List<int> Weeks { get; set; } = [];
    }

    public class Item : IOfTenant, IRemovable
    {
        public virtual int Id { get; set; }
        public virtual int Tenant { get; set; }
        public virtual int Version { get; set; }
        public virtual bool Removed { get; set; }
        public virtual string Title { get; set; }
        public virtual Project Project { get; set; }
        public virtual Label Label { get; set; }
    }

    public class Bug : Item
    {
        public virtual int Severity { get; set; }
    }

    public sealed record MilestoneKey(int ProjectId, int Number)
    {
        private MilestoneKey()
            : this(0, 0) { }
    }

    public class Milestone : IOfTenant
    {
        public virtual MilestoneKey Id { get; set; }
        public virtual int Tenant { get; set; }
        public virtual string Goal { get; set; }
    }

    public class Step : IOfTenant
    {
        public virtual int Id { get; set; }
        public virtual int Tenant { get; set; }
    }

    public class Label : IOfTenant
    {
        public virtual int Id { get; set; }
        public virtual int Tenant { get; set; }
        public virtual ISet<Project> Projects { get; set; } = new HashSet<Project>();
    }

    public sealed record Contact(string Kind, string Address)
    {
        private Contact()
            : this(null, null) { }
    }

    public sealed class ProjectMap : ClassMap<Project>
    {
        public ProjectMap()
        {
            Cache.ReadWrite();
            Id(x => x.Id).GeneratedBy.Assigned();
            Version(x => x.Version).UnsavedValue("0");
            Map(x => x.Tenant);
            Map(x => x.Removed);
            Map(x => x.Name);
            this.Json(x => x.Plan);
            HasMany(x => x.Items).KeyColumn("project_id").Inverse().Cascade.AllDeleteOrphan().Cache.ReadWrite();
            HasMany(x => x.Milestones).KeyColumn("project_id").Inverse().Cascade.AllDeleteOrphan();
            HasMany(x => x.Steps)
                .KeyColumn("project_id")
                .AsList(index => index.Column("place"))
                .Cascade.AllDeleteOrphan();
            HasManyToMany(x => x.Labels)
                .Table("project_label")
                .ParentKeyColumn("project_id")
                .ChildKeyColumn("label_id");
            HasMany(x => x.Notes)
                .Table("note")
                .KeyColumn("project_id")
                .Element("text")
                .AsList(index => index.Column("place"))
                .Cache.ReadWrite();
            HasMany(x => x.Settings)
                .Table("setting")
                .KeyColumn("project_id")
                .AsMap<string>("name")
                .Element("text")
                .Cache.ReadWrite();
            HasMany(x => x.Contacts)
                .Table("contact")
                .KeyColumn("project_id")
                .Component(contact =>
                {
                    contact.Map(x => x.Kind);
                    contact.Map(x => x.Address);
                });
        }
    }

    public sealed class ItemMap : ClassMap<Item>
    {
        public ItemMap()
        {
            Cache.ReadWrite();
            Id(x => x.Id).GeneratedBy.Assigned();
            Version(x => x.Version).UnsavedValue("0");
            Map(x => x.Tenant);
            Map(x => x.Removed);
            Map(x => x.Title);
            References(x => x.Project, "project_id").Not.Nullable();
            References(x => x.Label, "label_id");
        }
    }

    public sealed class BugMap : SubclassMap<Bug>
    {
        public BugMap()
        {
            KeyColumn("id");
            Map(x => x.Severity);
        }
    }

    public sealed class MilestoneMap : ClassMap<Milestone>
    {
        public MilestoneMap()
        {
            CompositeId(x => x.Id).KeyProperty(x => x.ProjectId, "project_id").KeyProperty(x => x.Number);
            Map(x => x.Tenant);
            Map(x => x.Goal);
        }
    }

    public sealed class StepMap : ClassMap<Step>
    {
        public StepMap()
        {
            ImportType<Step>().As("Step");
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Tenant);
        }
    }

    public sealed class LabelMap : ClassMap<Label>
    {
        public LabelMap()
        {
            Cache.ReadWrite();
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Tenant);
            HasManyToMany(x => x.Projects)
                .Table("project_label")
                .ParentKeyColumn("label_id")
                .ChildKeyColumn("project_id")
                .Inverse();
        }
    }
}
