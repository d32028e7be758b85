using static OrmPatterns.NH.Tests.Model.Planner;
using static OrmPatterns.NH.Tests.Model.PlannerState;

namespace OrmPatterns.NH.Tests.Model;

/// <summary>The steps that change a project and its collections, whether it is new, loaded or detached.</summary>
public sealed partial class RandomUnit
{
    private async Task SaveDetachedAsync()
    {
        var id = Pick(state.Projects.Keys);
        if (id == 0)
        {
            return;
        }

        Steps.Add($"save a detached {id}");
        var project = Detached(id);
        if (state.Shows(_tenant, id))
        {
            Edit(project, _random.Next(5));
            Tamper(project);
        }
        else
        {
            Refuse("a hidden project");
        }

        await Projects.SaveAsync(project);
    }

    /// <summary>As a client would send it: with ids and versions, and without tenants.</summary>
    private Project Detached(int id)
    {
        var row = state.Projects[id];
        var project = new Project
        {
            Id = id,
            Version = versions[id],
            Name = row.Name,
            Plan = new Plan { Weeks = [.. row.Weeks] },
            Milestones = row
                .Milestones.Select(milestone => new Milestone { Id = new(id, milestone.Key), Goal = milestone.Value })
                .ToHashSet(),
            Steps = [.. row.Steps.Select(step => new Step { Id = step })],
            Labels = row.Labels.Select(label => new Label { Id = label }).ToHashSet(),
            Notes = [.. row.Notes],
            Settings = new Dictionary<string, string>(row.Settings),
            Contacts = row.Contacts.ToHashSet(),
        };
        project.Items = [.. state.LiveItemsOf(id).Select(item => DetachedItem(item, project))];
        return project;
    }

    private Item DetachedItem(int id, Project project)
    {
        var row = state.Items[id];
        var item = row.Severity is { } severity ? new Bug { Severity = severity } : new Item();
        item.Id = id;
        item.Version = versions[id];
        item.Title = row.Title;
        item.Project = project;
        item.Label = row.Label is { } label ? new Label { Id = label } : null;
        return item;
    }

    private void Tamper(Project project)
    {
        var hiddenItem = Pick(
            state.Items.Keys.Where(id => versions.ContainsKey(id) && state.Items[id].Tenant != _tenant)
        );
        var foreignStep = Pick(state.Projects.Values.Where(row => row.Tenant != _tenant).SelectMany(row => row.Steps));
        switch (_random.Next(16))
        {
            case 0 when hiddenItem > 0:
                project.Items.Add(DetachedItem(hiddenItem, project));
                Refuse($"with item {hiddenItem}");
                break;
            case 1 when foreignStep > 0:
                project.Steps.Add(new Step { Id = foreignStep });
                Refuse($"with step {foreignStep}");
                break;
            case 2:
                project.Version++;
                Refuse("with another version");
                break;
            case 3:
                project.Tenant = 3 - _tenant;
                Refuse("with the other tenant");
                break;
        }
    }

    private void Edit(Project project, int changes)
    {
        Action<Project, ProjectRow>[] edits =
        [
            Rename,
            EditPlan,
            AddItem,
            AddItem,
            EditItem,
            EditMilestones,
            EditSteps,
            EditLabels,
            EditNotes,
            EditSettings,
            EditContacts,
        ];
        for (; changes > 0 && !MustFail; changes--)
        {
            var edit = Pick(edits);
            Steps.Add($"{edit.Method.Name} of {project.Id}");
            edit(project, state.Projects[project.Id]);
        }
    }

    private void Rename(Project project, ProjectRow row)
    {
        row.Name = Text();
        project.Name = row.Name;
    }

    private void EditPlan(Project project, ProjectRow row)
    {
        var week = _random.Next(4);
        if (row.Weeks.Remove(week))
        {
            project.Plan.Weeks.Remove(week);
        }
        else
        {
            row.Weeks.Add(week);
            project.Plan.Weeks.Add(week);
        }
    }

    private void AddItem(Project project, ProjectRow row)
    {
        var item = OneIn(2) ? new Bug { Severity = _random.Next(5) } : new Item();
        item.Id = _nextId++;
        item.Title = Text();
        item.Project = project;
        project.Items.Add(item);
        state.Items[item.Id] = new ItemRow(_tenant, (item as Bug)?.Severity)
        {
            Project = project.Id,
            Title = item.Title,
        };
    }

    private void EditItem(Project project, ProjectRow row)
    {
        // An item that is removed before its first flush is never stored, and one that is removed after it is marked.
        if (
            Pick(
                project
                    .Items.Where(one => versions.ContainsKey(one.Id) && state.ShowsItem(_tenant, one.Id))
                    .OrderBy(one => one.Id)
            )
            is not { } item
        )
        {
            return;
        }

        if (OneIn(2))
        {
            item.Title = Text();
            state.Items[item.Id].Title = item.Title;
        }
        else
        {
            Steps.Add($"remove {item.Id}");
            project.Items.Remove(item);
            state.DeleteItem(item.Id);
        }
    }

    private void EditMilestones(Project project, ProjectRow row)
    {
        var milestone = Pick(project.Milestones.OrderBy(one => one.Id.Number));
        if (milestone is null || OneIn(3))
        {
            milestone = new Milestone { Id = new(project.Id, _nextId++) };
            project.Milestones.Add(milestone);
        }
        else if (OneIn(2))
        {
            project.Milestones.Remove(milestone);
            row.Milestones.Remove(milestone.Id.Number);
            return;
        }

        milestone.Goal = Text();
        row.Milestones[milestone.Id.Number] = milestone.Goal;
    }

    private void EditSteps(Project project, ProjectRow row)
    {
        var place = _random.Next(row.Steps.Count + 1);
        if (place < row.Steps.Count && OneIn(2))
        {
            project.Steps.RemoveAt(place);
            row.Steps.RemoveAt(place);
        }
        else
        {
            row.Steps.Insert(place, _nextId);
            project.Steps.Insert(place, new Step { Id = _nextId++ });
        }
    }

    private void EditLabels(Project project, ProjectRow row)
    {
        var id = AnyLabel();
        if (row.Labels.Remove(id))
        {
            project.Labels.Remove(project.Labels.Single(label => label.Id == id));
            return;
        }

        row.Labels.Add(id);
        project.Labels.Add(_work.Of<Label>().GetReference(id));
        if (TenantOfLabel(id) != _tenant)
        {
            Refuse($"label {id}");
        }
    }

    private void EditNotes(Project project, ProjectRow row)
    {
        var place = _random.Next(row.Notes.Count + 1);
        if (OneIn(6))
        {
            row.Notes.Reverse();
            project.Notes = [.. row.Notes];
        }
        else if (place < row.Notes.Count && OneIn(2))
        {
            row.Notes.RemoveAt(place);
            project.Notes.RemoveAt(place);
        }
        else
        {
            row.Notes.Insert(place, OneIn(4) ? null : Text());
            project.Notes.Insert(place, row.Notes[place]);
        }
    }

    private void EditSettings(Project project, ProjectRow row)
    {
        var name = Pick(["colour", "icon", "language"]);
        if (OneIn(3))
        {
            row.Settings.Remove(name);
            project.Settings.Remove(name);
        }
        else
        {
            row.Settings[name] = Text();
            project.Settings[name] = row.Settings[name];
        }
    }

    private void EditContacts(Project project, ProjectRow row)
    {
        var contact = new Contact(Pick(["mail", "phone"]), Pick(["a", "b", null]));
        if (row.Contacts.Add(contact))
        {
            project.Contacts.Add(contact);
        }
        else
        {
            row.Contacts.Remove(contact);
            project.Contacts.Remove(contact);
        }
    }
}
